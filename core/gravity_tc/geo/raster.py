"""Reading heights from a raster as it comes."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.constants import FOOT, HIGHEST_GROUND, LOWEST_GROUND, US_SURVEY_FOOT
from ..common.errors import InputError, require_choice
from ..common.feedback import Feedback, check_cancelled
from ..common.files import PathLike
from .archives import open_raster
from .crs import WGS84, parse_crs
from .lattice import Box, Lattice

HEIGHT_UNITS = {"m": 1.0, "ft": FOOT, "us-ft": US_SURVEY_FOOT}
_SMALL_UNITS = {"cm": 0.01, "centimet": 0.01, "dm": 0.1, "decimet": 0.1, "mm": 1e-3, "km": 1e3}
_LARGEST_SAMPLED_BOX = 4_000_000
_CELLS_READ_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Dem:
    """A raster of heights, with what its file leaves out or gets wrong.

    `crs` overrides the file's. `height_unit` is "m", "ft" or "us-ft"; by default it is the
    file's, else metres. `nodata` lists further (lowest, highest) ranges of values that are holes.
    `height_sd` is the standard deviation of its heights in metres, for uncertainty. Without
    `use_file_nodata`, the file's own nodata value is a height like any other. `open_options` go to
    GDAL, each as "NAME=VALUE". `path` may be a zip, tar or gzip file that holds one raster.
    """

    path: PathLike
    crs: str | None = None
    band: int = 1
    height_unit: str | None = None
    nodata: tuple[tuple[float, float], ...] = ()
    height_sd: float = 0.0
    use_file_nodata: bool = True
    open_options: tuple[str, ...] = ()


def as_dem(source: Dem | PathLike) -> Dem:
    return source if isinstance(source, Dem) else Dem(source)


def _tagged_unit(tag: str) -> float | None:
    tag = tag.strip().lower()
    if any(word in tag for word in ("ft", "foot", "feet")):
        return US_SURVEY_FOOT if "us" in tag else FOOT
    if tag == "m" or tag.startswith("met"):
        return 1.0
    return next((size for name, size in _SMALL_UNITS.items() if tag.startswith(name)), None)


class HeightRaster:
    """An open raster whose values come out in metres, with NaN for holes and beyond its edges."""

    def __init__(self, dem: Dem, feedback: Feedback, assume_degrees: bool = False) -> None:
        self.dem, self._feedback = dem, feedback
        path = os.fspath(dem.path)
        self.name = os.path.basename(path)
        self.read_warnings: list[str] = []  # these must travel with a stored or remote result
        try:
            self.band = band = open_raster(path, dem.band, tuple(dem.open_options))
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path}: can't be read as a raster ({error}). "
                "Give a file that GDAL opens, such as a GeoTIFF."
            ) from error
        crs_text = dem.crs or band.crs
        if not crs_text and assume_degrees and self._fits_degrees():
            feedback.info(f"{self.name} has no CRS. Its extent fits degrees, so WGS84 is used.")
            crs_text = WGS84
        crs = parse_crs(crs_text, self.name)
        if band.transform is None:
            raise InputError(f"{self.name}: it has no position or cell size. Georeference it.")
        self.lattice = Lattice(crs, band.transform, band.rows, band.columns)
        self._check_lattice()
        self._unit = self._height_unit()

    def values(self) -> tuple[Array, str]:
        """The whole band in double precision, not taken for heights, and its unit."""
        band = self.band
        stored, mask = self._stored(0, 0, band.rows, band.columns)
        values = np.where(
            self._holes(stored, mask), np.nan, stored * np.float64(band.scale) + band.offset
        )
        return values.astype(float), band.unit

    def _fits_degrees(self) -> bool:
        if self.band.transform is None:
            return False
        x0, width, _, y0, _, height = self.band.transform
        x1, y1 = x0 + width * self.band.columns, y0 + height * self.band.rows
        return max(abs(x0), abs(x1)) <= 361 and max(abs(y0), abs(y1)) <= 91

    def _check_lattice(self) -> None:
        crs, transform = self.lattice.crs, self.lattice.transform
        if not crs.is_geographic:
            return
        if transform[2] or transform[4]:
            raise InputError(f"{self.name}: its rows don't follow parallels. Warp it to north up.")
        centres = transform[3] + transform[5] * np.array([0.5, self.lattice.rows - 0.5])
        if np.abs(centres * crs.unit).max() > np.radians(90.01):
            raise InputError(
                f"{self.name}: its CRS is {crs.name}, in degrees, but its y reaches "
                f"{np.abs(centres).max():.10g}. Assign its real CRS."
            )

    def _height_unit(self) -> float:
        if self.dem.height_unit:
            require_choice(f"The height unit of {self.name}", self.dem.height_unit, HEIGHT_UNITS)
            return HEIGHT_UNITS[self.dem.height_unit]
        crs = self.lattice.crs
        unit = _tagged_unit(self.band.unit) or crs.height_unit
        if unit and unit != 1:
            self._feedback.info(f"{self.name} gives its heights in units of {unit:.6g} m.")
        if not unit and not crs.is_geographic and abs(crs.unit - FOOT) < 1e-3:
            self._feedback.warn(
                f"{self.name} is in feet across and doesn't state its height unit. Heights were "
                "taken as metres: set the DEM's height unit to confirm or change that."
            )
        if self.band.band_count >= 3:
            self._feedback.warn(
                f"{self.name} has {self.band.band_count} bands, and band {self.dem.band} was "
                "taken as heights. Check that it is a DEM and not a picture of one."
            )
        return unit or 1.0

    def read(self, box: Box) -> Array:
        heights = np.full(box.shape, np.nan, dtype=np.float32)
        period = self.lattice.period
        width = min(self.lattice.columns, period or self.lattice.columns)
        shifts = range(box.left // period * period, box.right, period) if period else [0]
        for shift in shifts:
            part = box.overlap(Box(0, self.lattice.rows, shift, shift + width))
            if not part.cells:
                continue
            rows_at_once = max(_CELLS_READ_AT_ONCE // part.shape[1], 1)
            for top in range(part.top, part.bottom, rows_at_once):
                check_cancelled(self._feedback)
                strip = part._replace(top=top, bottom=min(top + rows_at_once, part.bottom))
                heights[strip.within(box)] = self._metres(top, part.left - shift, *strip.shape)
        return heights

    def _stored(self, row: int, column: int, rows: int, columns: int) -> tuple[Array, Array | None]:
        try:
            return self.band.read(row, column, rows, columns)
        except OSError as error:
            raise InputError(
                f"{self.name}, rows {row} to {row + rows}: can't be read ({error}). "
                "Is the file cut short, or a tile of it missing?"
            ) from error

    def _holes(self, stored: Array, mask: Array | None) -> Array:
        holes, nodata = (
            np.zeros(stored.shape, dtype=bool) if mask is None else mask == 0,
            self.band.nodata,
        )
        if self.dem.use_file_nodata and nodata is not None and not np.isnan(nodata):
            with np.errstate(over="ignore"):
                holes |= stored == (
                    stored.dtype.type(nodata) if stored.dtype.kind == "f" else nodata
                )
        for lowest, highest in self.dem.nodata:
            holes |= (stored >= lowest) & (stored <= highest)
        return holes

    def _metres(self, row: int, column: int, rows: int, columns: int) -> Array:
        stored, mask = self._stored(row, column, rows, columns)
        scale, offset = self.band.scale * self._unit, self.band.offset * self._unit
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset
            heights = scaled.astype(np.float32)
        heights[self._holes(stored, mask)] = np.nan
        lowest, highest = np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)
        if lowest < -3000 or highest > 3000:
            self._screen(stored, heights)
        return heights

    def _screen(self, stored: Array, heights: Array) -> None:
        """Blank the usual stand-ins for nodata, and refuse heights that the Earth doesn't have."""
        beyond = (heights < LOWEST_GROUND) | (heights > HIGHEST_GROUND)
        size = np.abs(stored.astype(np.float32))
        markers = (stored == -9999) | (size == 32767) | (size == 32768) | (stored == 65535)
        markers = ~np.isnan(heights) & (markers | (beyond & ((size >= 99_999) | (size == 9999))))
        if markers.any():
            warning = (
                f"{self.name} holds the value {stored[markers][0]:g}, which was taken as nodata. "
                "Set the raster's nodata value to confirm that."
            )
            if warning not in self.read_warnings:
                self.read_warnings.append(warning)
                self._feedback.warn(warning)
            heights[markers] = np.nan
        beyond &= ~markers
        if beyond.any() and not self.dem.height_unit:
            extreme = max(heights[beyond].min(), heights[beyond].max(), key=abs)
            raise InputError(
                f"{self.name}: it holds a height of {extreme:.0f} m, which no ground has. If its "
                "heights are in feet, set the DEM's height unit; if that value marks holes, "
                "set the raster's nodata value."
            )

    def sample(self, row: Array, column: Array, smooth: bool) -> Array:
        """Heights at fractional rows and columns: bilinear if `smooth`, else the cell's own."""
        heights = np.full(row.shape, np.nan)
        inside = self.lattice.contains(row, column)
        if inside.any():
            heights[inside] = self._sample_inside(row[inside], column[inside], smooth)
        return heights

    def _sample_inside(self, row: Array, column: Array, smooth: bool) -> Array:
        box = Box(int(row.min()), int(row.max()) + 1, int(column.min()), int(column.max()) + 1)
        if box.cells > min(_LARGEST_SAMPLED_BOX, 250_000 * len(row)):
            along = row if box.shape[0] > box.shape[1] else column
            first = along < (along.min() + along.max()) / 2
            heights = np.empty(row.shape)
            for half in (first, ~first):
                heights[half] = self._sample_inside(row[half], column[half], smooth)
            return heights
        box = box.grown(1)
        window = self.read(box)
        own_row = np.minimum(row.astype(int), self.lattice.rows - 1) - box.top
        own_column = np.minimum(column.astype(int), self.lattice.columns - 1) - box.left
        own = window[own_row, own_column].astype(float)
        if not smooth:
            return own
        return own + _bilinear_step(window, row - box.top - 0.5, column - box.left - 0.5, own)


def _bilinear_step(window: Array, row: Array, column: Array, own: Array) -> Array:
    """Interpolated height above `own`, so that level ground stays exactly level."""
    top, left = row.astype(int), column.astype(int)
    down, across = row - top, column - left
    total, weights = np.zeros(row.shape), np.full(row.shape, 1e-300)
    for rows, row_weight in ((top, 1 - down), (top + 1, down)):
        for columns, column_weight in ((left, 1 - across), (left + 1, across)):
            step = window[rows, columns] - own
            known = ~np.isnan(step)
            weight = row_weight * column_weight * known
            total += weight * np.where(known, step, 0)
            weights += weight
    return total / weights
