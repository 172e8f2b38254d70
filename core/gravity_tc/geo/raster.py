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
from ..common.record import about, assume
from .archives import open_raster
from .backend import Band
from .crs import WGS84, parse_crs
from .heights import Heights
from .lattice import Box, Lattice, is_rotated
from .voids import has_void_of_zeros

HEIGHT_UNITS = {"m": 1.0, "ft": FOOT, "us-ft": US_SURVEY_FOOT}
_OTHER_UNITS = {"cm": 0.01, "centimet": 0.01, "dm": 0.1, "decimet": 0.1}
_OTHER_UNITS |= {"mm": 1e-3, "millimet": 1e-3, "km": 1e3, "kilomet": 1e3}

_CELLS_READ_AT_ONCE = 1_000_000  # few enough to use the same memory again; fresh memory is slow

_PICTURE_BANDS = 3  # red, green and blue
_ORDINARY_HEIGHT = 3000  # metres up or down; a block within this isn't searched for nodata


@dataclass(frozen=True)
class Dem:
    """A raster of heights, with what its file leaves out or gets wrong.

    Parameters
    ----------
    path : str or path
        A raster that GDAL reads, or a zip, tar or gzip file that holds one.
    crs : str, optional
        An EPSG code, WKT or a PROJ string. It overrides the file's.
    band : int
        The band that holds the heights, counted from 1.
    height_unit : {"m", "ft", "us-ft"}, optional
        By default it is the file's, or else metres.
    nodata : tuple of (float, float)
        Further ranges (lowest, highest) of values that are holes, as the file stores them.
    height_sd : float
        The standard deviation of the heights in metres, for the uncertainty of a correction.
    use_file_nodata : bool
        If False, the file's own nodata value is a height like any other.
    open_options : tuple of str
        Options for GDAL, each as "NAME=VALUE".
    """

    path: PathLike
    crs: str | None = None
    band: int = 1
    height_unit: str | None = None
    nodata: tuple[tuple[float, float], ...] = ()
    height_sd: float = 0.0
    use_file_nodata: bool = True
    open_options: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if any(np.shape(span) != (2,) for span in self.nodata):
            raise InputError(
                f"{self.path}: nodata is {self.nodata!r}. Give ranges, such as ((-9999, -9999),)."
            )


def as_dem(source: Dem | PathLike) -> Dem:
    return source if isinstance(source, Dem) else Dem(source)


def _tagged_unit(tag: str) -> float | None:
    """Metres in the unit that a band names, or None if it names no length that is known."""
    tag = tag.strip().lower()
    if any(word in tag for word in ("ft", "foot", "feet")):
        return US_SURVEY_FOOT if "us" in tag else FOOT
    if tag == "m" or tag.startswith("met"):
        return 1.0
    for name, size in _OTHER_UNITS.items():
        if tag.startswith(name):
            return size
    return None


def usual_nodata(stored: Array, impossible: Array) -> Array:
    """Cells that hold a value that is often used for nodata without being declared."""
    size = np.abs(stored.astype(np.float32))
    ends_of_16_bits = (size == 32767) | (size == 32768) | (stored == 65535)
    # These can be real heights in a small unit, so they count only where the height is impossible.
    doubtful = (size >= 99_999) | (size == 9999)
    return (stored == -9999) | ends_of_16_bits | (impossible & doubtful)


def open_dem(dem: Dem) -> Band:
    path = os.fspath(dem.path)
    try:
        return open_raster(path, dem.band, tuple(dem.open_options))
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: can't be read as a raster ({error}). "
            "Give a file that GDAL opens, such as a GeoTIFF."
        ) from error


class HeightRaster(Heights):
    """One open raster. `band` spares it from being opened again, and `name` is for messages."""

    def __init__(
        self,
        dem: Dem,
        feedback: Feedback,
        assume_degrees: bool = False,
        band: Band | None = None,
        name: str = "",
    ) -> None:
        self.dem = dem
        self._feedback = feedback
        self.name = name or os.path.basename(dem.path)
        self.warning_name = self.name  # in warnings about its values
        self.read_warnings: list[str] = []  # these must travel with a stored or remote result
        band = band or open_dem(dem)
        self.band = band
        crs_text = dem.crs or band.crs
        if not crs_text and band.has_axes_in_degrees:
            cause = "no CRS is set. The axes are longitude and latitude, so WGS84 is used."
            assume(feedback, about(self.name, cause))
            crs_text = WGS84
        if not crs_text and assume_degrees and self._fits_degrees():
            cause = "no CRS is set. The extent fits degrees, so WGS84 is used."
            assume(feedback, about(self.name, cause))
            crs_text = WGS84
        self.crs_text = crs_text
        crs = parse_crs(crs_text, self.name)
        if band.transform is None:
            raise InputError(f"{self.name}: it has no position or cell size. Georeference it.")
        self.lattice = Lattice(crs, band.transform, band.rows, band.columns)
        self._check_lattice()
        self.metres_in_unit = self._height_unit()

    def values(self) -> tuple[Array, str]:
        """The whole band in double precision, not taken for heights, and its unit."""
        band = self.band
        stored, mask = self._stored(0, 0, band.rows, band.columns)
        scaled = stored * np.float64(band.scale) + band.offset
        values = np.where(self._holes(stored, mask), np.nan, scaled)
        return values.astype(float), band.unit

    def _fits_degrees(self) -> bool:
        if self.band.transform is None:
            return False
        x0, width, _, y0, _, height = self.band.transform
        x1 = x0 + width * self.band.columns
        y1 = y0 + height * self.band.rows
        # One degree is spare, since the outer cells of a global grid overhang by half a cell.
        return max(abs(x0), abs(x1)) <= 361 and max(abs(y0), abs(y1)) <= 91

    def _check_lattice(self) -> None:
        lattice = self.lattice
        crs = lattice.crs
        if not crs.is_geographic:
            return
        if is_rotated(lattice.transform):
            raise InputError(f"{self.name}: its rows don't follow parallels. Warp it to north up.")
        _, outer_rows_y = lattice.position(np.array([0.5, lattice.rows - 0.5]), np.zeros(2))
        farthest = np.abs(outer_rows_y).max()
        if farthest * crs.unit > np.radians(90.01):  # past a pole, by more than rounding
            raise InputError(
                f"{self.name}: its CRS is {crs.name}, in degrees, but its y reaches "
                f"{farthest:.10g}. Assign its real CRS."
            )

    @property
    def stated_unit(self) -> float | None:
        """Metres in the unit of height that the file states."""
        return _tagged_unit(self.band.unit) or self.lattice.crs.height_unit

    def _height_unit(self) -> float:
        """Metres in one unit of height."""
        if self.dem.height_unit:
            require_choice(f"The height unit of {self.name}", self.dem.height_unit, HEIGHT_UNITS)
            return HEIGHT_UNITS[self.dem.height_unit]
        crs = self.lattice.crs
        unit = self.stated_unit
        if unit and unit != 1:
            cause = f"the heights are in units of {unit:.6g} m, as the file states."
            assume(self._feedback, about(self.name, cause))
        is_in_feet = not crs.is_geographic and abs(crs.unit - FOOT) < 1e-3  # either kind of foot
        if is_in_feet and not unit:
            cause = (
                "the cells are in feet across, and no height unit is stated. Heights were taken as "
                "metres: set the DEM's height unit to confirm or change that."
            )
            self._feedback.warn(about(self.name, cause))
        if self.band.band_count >= _PICTURE_BANDS:
            subject = f"{self.name} ({self.band.band_count} bands)"
            cause = (
                f"band {self.dem.band} was taken as heights. Check that this is a DEM and not a "
                "picture of one."
            )
            self._feedback.warn(about(subject, cause))
        return unit or 1.0

    def read(self, box: Box) -> Array:
        period = self.lattice.period
        width = min(self.lattice.columns, period) if period else self.lattice.columns
        is_inside = box.overlap(Box(0, self.lattice.rows, 0, width)) == box
        if is_inside and 0 < box.cells <= _CELLS_READ_AT_ONCE:  # the usual case needs no copy
            check_cancelled(self._feedback)
            return self._metres(box.top, box.left, *box.shape)
        heights = np.empty(box.shape, dtype=np.float32)
        if not is_inside:
            heights.fill(np.nan)
        shifts = range(1)
        if period:  # a global raster repeats, so the block may lie over several copies of it
            shifts = range(box.left // period * period, box.right, period)
        for shift in shifts:
            part = box.overlap(Box(0, self.lattice.rows, shift, shift + width))
            if not part.cells:
                continue
            rows_at_once = max(_CELLS_READ_AT_ONCE // (part.right - part.left), 1)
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
        holes = np.zeros(stored.shape, dtype=bool) if mask is None else mask == 0
        nodata = self.band.nodata
        if self.dem.use_file_nodata and nodata is not None and not np.isnan(nodata):
            with np.errstate(over="ignore"):
                if stored.dtype.kind == "f":  # the cells hold it rounded to their own precision
                    nodata = stored.dtype.type(nodata)
                holes |= stored == nodata
        for lowest, highest in self.dem.nodata:
            holes |= (stored >= lowest) & (stored <= highest)
        return holes

    def _metres(self, row: int, column: int, rows: int, columns: int) -> Array:
        stored, mask = self._stored(row, column, rows, columns)
        scale = self.band.scale * self.metres_in_unit
        offset = self.band.offset * self.metres_in_unit
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset
            heights = scaled.astype(np.float32, copy=False)
        holes = self._holes(stored, mask)
        if holes.any():
            heights[holes] = np.nan
        lowest = np.fmin.reduce(heights, axis=None)
        highest = np.fmax.reduce(heights, axis=None)
        if lowest < -_ORDINARY_HEIGHT or highest > _ORDINARY_HEIGHT:
            self._screen(stored, heights)
        if lowest <= 0 < highest and has_void_of_zeros(heights, self._cell_height()):
            cause = (
                "cells of exactly 0 m lie among high ground, and were taken as a pit. If they are "
                "a void, set the raster's nodata value to 0."
            )
            self._warn_once(about(self.warning_name, cause))
        return heights

    def _cell_height(self) -> float:
        """In metres, roughly."""
        _, _, _, _, across, down = self.lattice.transform
        return float(np.hypot(across, down) * self.lattice.crs.metres_in_unit)

    def _warn_once(self, warning: str) -> None:
        if warning not in self.read_warnings:
            self.read_warnings.append(warning)
            self._feedback.warn(warning)

    def _screen(self, stored: Array, heights: Array) -> None:
        """Blank the usual stand-ins for nodata, and refuse heights that the Earth doesn't have."""
        impossible = (heights < LOWEST_GROUND) | (heights > HIGHEST_GROUND)
        markers = ~np.isnan(heights) & usual_nodata(stored, impossible)
        if markers.any():
            warning = about(
                f"{self.warning_name} (the value {stored[markers][0]:g})",
                "this value was taken as nodata. Set the raster's nodata value to confirm that.",
            )
            self._warn_once(warning)
            heights[markers] = np.nan
        impossible &= ~markers
        if impossible.any() and not self.dem.height_unit:
            extreme = max(heights[impossible].min(), heights[impossible].max(), key=abs)
            raise InputError(
                f"{self.name}: it holds a height of {extreme:.0f} m, which no ground has. If its "
                "heights are in feet, set the DEM's height unit; if that value marks holes, "
                "set the raster's nodata value."
            )
