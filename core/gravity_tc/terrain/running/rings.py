"""Summing each zone beyond the disc, as finely as the tolerance asks."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback, Stage, advance
from ...geo.lattice import Box
from ..ground.geometry import Frames
from ..ground.grouping import STATION_COST
from ..ground.model import TerrainModel
from ..ground.serving import Rings
from ..ground.sites import Sites
from ..ground.windows import Window, load_window
from ..summation.engines import Engine
from ..summation.nodes import Accuracy
from ..summation.pyramid import pack_queries, summed
from .budget import accuracy_for, with_leeway

_COSTLIEST_TOLERANCE = 1e-4  # µGal; stands for 0 when the time is estimated
_ROWS_IN_BAND = 32  # empirical; stations are summed band by band, and along each band


def relative_cost(tolerance: float) -> float:
    """Roughly how long a station takes, against a tolerance of 1 µGal. The law is empirical."""
    return 1 / math.sqrt(max(tolerance, _COSTLIEST_TOLERANCE))


def work_in(window: Window) -> float:
    """Roughly, in cells. Most blocks are far from a station, and take it a single node."""
    rings = 0 if window.is_block else len(window.rings)
    return window.box.cells + STATION_COST * rings


def _may_touch(rings: Rings, local: Frames, box: Box) -> Array:
    """A station's near rings miss most of the blocks that its far one reaches."""
    largest = rings.outer.max()
    extents = local.extents(largest)
    # A circle's extent grows faster than its radius, so these shares of it are on the safe side.
    half_columns = np.where(extents.half_columns * local.turns > 0.5, np.inf, extents.half_columns)
    rows, columns = box.shape
    off_rows = (np.abs(local.row - rows / 2) - rows / 2) / extents.half_rows
    off_columns = (np.abs(local.column - columns / 2) - columns / 2) / half_columns
    return np.asarray(np.maximum(off_rows, off_columns)[rings.station] <= rings.outer / largest)


def _add_window(
    sums: Array,
    model: TerrainModel,
    window: Window,
    sites: Sites,
    accuracy: Accuracy,
    engine: Engine,
    feedback: Feedback,
) -> None:
    grounds, local = load_window(model, window, feedback)
    rings = window.rings
    if window.is_block and len(rings) and not window.reach.is_polar:
        rings = rings.take(_may_touch(rings, local, window.box))
    if not len(rings):
        return
    # Neighbours in turn find their nodes still in the processor's cache.
    band = local.row[rings.station] // _ROWS_IN_BAND
    rings = rings.take(np.lexsort((local.column[rings.station], band, rings.zone)))
    station = window.stations[rings.station]
    query = local.take(rings.station).queries(
        sites.sensor[station], sites.cap[station], rings.inner, rings.outer
    )
    if window.reach.is_polar:
        # Two whole turns reach every column, wherever the seam is.
        query = query._replace(half_columns=2 / local.turns)
    # A station can have two rings of one zone, on either side of a finer DEM's.
    zones, _, stations = sums.shape
    place = rings.zone * stations + station
    for ground in summed(grounds):
        table = pack_queries(query if ground.level is None else query._replace(cap=ground.level))
        own = with_leeway(accuracy, ground.leeway)
        found = ground.weighted(engine.rings(ground, table, own, feedback))
        for row, values in enumerate(found):
            sums[:, row] += np.bincount(place, values, zones * stations).reshape(zones, -1)


def sum_windows(
    model: TerrainModel,
    windows: Sequence[Window],
    sites: Sites,
    tolerance: float,
    engine: Engine,
    feedback: Feedback,
) -> Array:
    """(zone, sum, station): the rows are those of `Ground.weighted`."""
    work = np.cumsum([0, *map(work_in, windows)])
    accuracy = accuracy_for(model, tolerance)
    sums = np.zeros(sites.disc_sums.shape)
    for number, window in enumerate(windows):
        stage = Stage(feedback, work[number] / work[-1], work[number + 1] / work[-1])
        advance(stage, 0)
        _add_window(sums, model, window, sites, accuracy, engine, stage)
    return sums
