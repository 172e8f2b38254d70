"""Tiles whose cells line up, read as one raster. No cell is resampled."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, counted
from ..common.feedback import Feedback, Quiet
from .backend import Band, Crs
from .crs import Transformer, parse_crs
from .heights import Heights
from .lattice import Box, Lattice, joined_boxes, overlapping
from .raster import HeightRaster, open_dem
from .tiles import Tile, header_of

MOST_LATTICES = 200
_LARGEST_SLIP = 0.02  # of a cell; text headers and netCDF's axes round a position by half that
_MOST_OPEN = 24  # files of one mosaic; macOS allows a process 256
_ROUNDED_FORMATS = (".asc", ".txt", ".xyz", ".nc", ".nc4", ".grd", ".bil", ".flt")


class _Place(NamedTuple):
    """Where a tile's cells lie on a lattice."""

    box: Box
    is_upside_down: bool


class _Placer:
    def __init__(self) -> None:
        self._transformers: dict[tuple[Crs, Crs], Transformer | None] = {}

    def _transformer(self, source: Crs, target: Crs) -> Transformer | None:
        if (source, target) not in self._transformers:
            try:
                self._transformers[source, target] = Transformer(source, target)
            except InputError:
                self._transformers[source, target] = None
        return self._transformers[source, target]

    def place(self, own: Lattice, host: Lattice) -> _Place | None:
        """None if the cells don't line up. The corners tell, since one CRS has many wordings."""
        if not np.isclose(own.cell_area, host.cell_area, rtol=_LARGEST_SLIP, atol=0):
            return None
        move = self._transformer(own.crs, host.crs)
        if move is None:
            return None
        # The centres of the corner cells, since a global raster's edges can lie beyond a pole.
        own_row = np.array([0, 0, 1, 1]) * (own.rows - 1)
        own_column = np.array([0, 1, 0, 1]) * (own.columns - 1)
        row, column = np.array(host.cell(*move(*own.position(own_row + 0.5, own_column + 0.5))))
        if not np.isfinite(row + column).all():
            return None
        is_upside_down = bool(row[2] < row[0] - 0.5)
        top = round(float(row.min()) - 0.5)
        left = round(float(column[0]) - 0.5)
        row_slip = row - 0.5 - top - (own_row[::-1] if is_upside_down else own_row)
        column_slip = column - 0.5 - left - own_column
        if host.turn:
            column_slip -= host.turn * np.round(column_slip / host.turn)
        if np.abs([row_slip, column_slip]).max() > _LARGEST_SLIP:
            return None
        return _Place(Box(top, top + own.rows, left, left + own.columns), is_upside_down)


def _precision(tile: Tile) -> tuple[bool, int]:
    """The tile that comes first by this gives the mosaic its lattice."""
    is_rounded = any(ending in tile.name.lower() for ending in _ROUNDED_FORMATS)
    return is_rounded, -tile.lattice.rows * tile.lattice.columns


def by_lattice(tiles: Sequence[Tile]) -> list[list[Tile]]:
    """Groups of tiles whose cells line up. The groups, and the tiles in each, keep their order."""
    placer = _Placer()
    groups: list[list[int]] = []
    for index in sorted(range(len(tiles)), key=lambda index: _precision(tiles[index])):
        own = tiles[index].lattice
        for group in groups:
            if placer.place(own, tiles[group[0]].lattice):
                group.append(index)
                break
        else:
            groups.append([index])
        if len(groups) > MOST_LATTICES:
            raise InputError(
                f"The DEMs lie on over {MOST_LATTICES} grids whose cells don't line up, as tiles "
                f"do that were warped one by one ({tiles[index].name} is one). Give the tiles as "
                "they were before, or merge them."
            )
    return [[tiles[index] for index in group] for group in sorted(map(sorted, groups))]


def mosaic_name(tiles: Sequence[Tile]) -> str:
    if len(tiles) == 1:
        return tiles[0].name
    return f"{tiles[0].name} and {counted(len(tiles) - 1, 'more tile')}"


class Mosaic(Heights):
    """One group from `by_lattice`. Where tiles overlap, the first with a height gives it.

    A land DEM's 0 over the sea gives way to a later tile's depth.
    """

    def __init__(self, tiles: Sequence[Tile], feedback: Feedback) -> None:
        self.tiles = tiles
        self.name = mosaic_name(tiles)
        self.credit = " ".join(dict.fromkeys(tile.credit for tile in tiles if tile.credit))
        self.height_sd = max(tile.dem.height_sd for tile in tiles)
        self.read_warnings: list[str] = []  # these must travel with a stored or remote result
        self._feedback = feedback
        self._open: dict[int, HeightRaster] = {}  # the one that was used last comes last

        first = min(tiles, key=_precision)
        host = first.lattice
        self._places = [_Place(Box(0, host.rows, 0, host.columns), False)]
        if len(tiles) > 1:
            placer = _Placer()
            self._places = [_lined_up(placer, tile, host) for tile in tiles]
        boxes = np.array([place.box for place in self._places])
        top, _, left, _ = boxes.min(axis=0).tolist()
        _, bottom, _, right = boxes.max(axis=0).tolist()
        self._boxes = boxes - [top, top, left, left]
        lattice = host.cropped(Box(top, bottom, left, right))
        self.lattice = replace(lattice, crs=parse_crs(first.crs_text))
        self.footprint = joined_boxes(self._boxes)

    def read(self, box: Box) -> Array:
        if len(self.tiles) == 1:
            return self._read_tile(0, box)
        heights = np.full(box.shape, np.nan, dtype=np.float32)
        for shift in self.lattice.repeats(box):
            wanted = box.moved(0, -shift)
            for index in overlapping(self._boxes, wanted).tolist():
                whole = Box(*self._boxes[index].tolist())
                part = whole.overlap(wanted)
                target = heights[part.within(wanted)]
                empty = np.isnan(target)
                is_zero = target == 0
                if empty.any() or is_zero.any():
                    found = self._read_tile(index, part.moved(-whole.top, -whole.left))
                    np.copyto(target, found, where=empty | (is_zero & (found < 0)))
        return heights

    def _read_tile(self, index: int, box: Box) -> Array:
        raster = self._raster(index)
        if self._places[index].is_upside_down:
            rows = raster.lattice.rows
            heights = raster.read(box._replace(top=rows - box.bottom, bottom=rows - box.top))[::-1]
        else:
            heights = raster.read(box)
        for warning in raster.read_warnings:
            self.warn_once(warning)
        if self.tiles[index].factor != 1:
            heights *= self.tiles[index].factor
        return heights

    def warn_once(self, warning: str) -> None:
        if warning not in self.read_warnings:
            self.read_warnings.append(warning)
            self._feedback.warn(warning)

    def _raster(self, index: int) -> HeightRaster:
        raster = self._open.pop(index, None) or self._opened(self.tiles[index])
        self._open[index] = raster
        if len(self._open) > _MOST_OPEN:
            self._open.pop(next(iter(self._open))).band.close()
        return raster

    def _opened(self, tile: Tile) -> HeightRaster:
        band = open_dem(tile.dem)
        if header_of(band) != tile.header:
            raise InputError(
                f"{os.fspath(tile.dem.path)}: it is not the raster that it was at the start of "
                "the run. Run again when it has stopped changing."
            )
        raster = self._raster_of(tile, band)
        raster.warning_name = self.name  # so that a fault of every tile gives one warning
        return raster

    def _raster_of(self, tile: Tile, band: Band) -> HeightRaster:
        return HeightRaster(tile.dem, Quiet(self._feedback), band=band)


def _lined_up(placer: _Placer, tile: Tile, host: Lattice) -> _Place:
    place = placer.place(tile.lattice, host)
    if place is None:
        raise InputError(f"{tile.name}: its cells don't line up with those of the other tiles.")
    return place
