"""The compiled engine: the shared formulas in serial loops that release the GIL.

Importing this module imports numba, so only `engine_choice` and `worker` may do it.
"""

from __future__ import annotations

import hashlib
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from ...common import constants
from ...common.arrays import Array
from ...common.files import WriteError, check_folder
from .compiled.building import BUILD_SCRATCH, build_row
from .compiled.discs import DISC_SCRATCH, sum_disc
from .compiled.inlining import OPTIONS, FourValues, inline
from .compiled.reading import Tree
from .compiled.walk import Workspace, new_workspace, place_in, sum_ring
from .disc import DISC_FIELDS, Disc
from .nodes import SCALAR_FIELDS, Accuracy, Query
from .polynomials import AREA_FIELDS, CHORD_FIELDS
from .pyramid import BED_FIELD, ENGINE_ROWS, Ground, Pyramid, unpack_queries

STATIONS_IN_BATCH = 256


@inline
def _add_sums(totals: Array, index: int, sums: FourValues) -> None:
    for field in range(ENGINE_ROWS):
        totals[field, index] += sums[field]


def _may_cache() -> bool:
    """numba tests its cache folder with `tempfile`, which hangs on Windows if it is read-only."""
    folder = Path(numba.config.CACHE_DIR or Path(__file__).parent / "__pycache__")
    try:
        check_folder(folder)
    except WriteError:
        return sys.platform != "win32"  # elsewhere, numba goes on to the user's own folder
    return True


def _compile(edition: str) -> tuple[Any, Any, Any]:
    """The three compiled loops.

    numba's cache doesn't notice edits to the shared files, but it does key on closures. So each
    loop returns `edition`, which is a digest of those files.
    """

    def build_loop(tree: Tree, level: int, first: int, last: int) -> str:
        scratch = np.zeros(BUILD_SCRATCH)
        for row in range(first, last):
            build_row(tree, level, row, scratch)
        return edition

    def ring_loop(
        tree: Tree,
        table: Array,
        roots: Array,
        accuracy: Accuracy,
        work: Workspace,
        stop: Array,
        totals: Array,
    ) -> str:
        for index in range(len(table)):
            values = table[index]
            scalars = to_fixed_tuple(values, SCALAR_FIELDS)
            chord = to_fixed_tuple(values[SCALAR_FIELDS:], CHORD_FIELDS)
            area = to_fixed_tuple(values[SCALAR_FIELDS + CHORD_FIELDS :], AREA_FIELDS)
            coefficients = (chord, area)
            query = Query(*(scalars + coefficients))
            sums = sum_ring(tree, query, place_in(roots, index), accuracy, work, stop)
            _add_sums(totals, index, sums)
        return edition

    def disc_loop(tops: Array, beds: Array, wet: bool, table: Array, totals: Array) -> str:
        work = np.zeros(DISC_SCRATCH)
        for index in range(len(table)):
            disc = Disc(*to_fixed_tuple(table[index], DISC_FIELDS))
            _add_sums(totals, index, sum_disc(tops, beds, wet, disc, work))
        return edition

    may_cache = _may_cache()

    def compiled(function: Any) -> Any:
        try:
            return numba.njit(nogil=True, cache=may_cache, **OPTIONS)(function)
        except RuntimeError:  # no folder that the cache may be written to
            return numba.njit(nogil=True, **OPTIONS)(function)

    return compiled(build_loop), compiled(ring_loop), compiled(disc_loop)


def _edition() -> str:
    sources = [Path(str(constants.__file__)), *sorted(Path(__file__).parent.rglob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


_build_loop, _ring_loop, _disc_loop = _compile(_edition())


def _tree(pyramid: Pyramid) -> Tree:
    ground = pyramid.ground
    # The weights' own pyramid is added once this one is built.
    is_weighted = ground.weights is not None and len(pyramid.nodes) > BED_FIELD
    return Tree(
        tops=ground.top,
        beds=ground.of_weights().top if is_weighted else ground.bed,
        sloping=ground.sloping,
        wet=ground.wet or is_weighted,
        weighted=is_weighted,
        levels=pyramid.levels,
        nodes=pyramid.nodes,
        rim=ground.rim,
    )


def build_rows(pyramid: Pyramid, level: int, first: int, last: int) -> None:
    """Fill some rows of a level from the level below."""
    _build_loop(_tree(pyramid), level, first, last)


def sum_rings(pyramid: Pyramid, table: Array, accuracy: Accuracy, stop: Array) -> Array:
    totals = np.zeros((ENGINE_ROWS, table.shape[1]))
    work = new_workspace()
    roots = pyramid.roots(unpack_queries(table))
    _ring_loop(_tree(pyramid), np.ascontiguousarray(table.T), roots, accuracy, work, stop, totals)
    return totals


def sum_discs(ground: Ground, table: Array) -> Array:
    totals = np.zeros((ENGINE_ROWS, table.shape[1]))
    _disc_loop(ground.top, ground.bed, ground.wet, np.ascontiguousarray(table.T), totals)
    return totals


def warm_up() -> None:
    """numba sets itself up on the first call of a loop, which can be made before there is work."""
    ground = np.zeros((2, 2), dtype=np.float32)
    _disc_loop(ground, ground, False, np.zeros((0, DISC_FIELDS)), np.zeros((ENGINE_ROWS, 0)))
