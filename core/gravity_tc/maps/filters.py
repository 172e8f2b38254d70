"""Regional and residual fields, upward continuation and derivatives of a grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import require_choice, require_range
from ..common.feedback import Feedback, advance
from ..common.parallel import core_count
from ..geo.grid import Grid, cell_steps
from .surfaces import filled, fit_polynomial

FILTERS = (
    "polynomial_regional",
    "polynomial_residual",
    "upward_continuation",
    "upward_residual",
    "vertical_derivative",
    "horizontal_derivative",
    "east_derivative",
    "north_derivative",
    "tilt_angle",
)
# The margin on each side is half the grid and a few cells, up to a limit. Both are empirical.
_EXTRA_PADDING = 8
_MOST_PADDING = 600
_HIGHEST_DEGREE = 8
_LEAST_CONTINUATION = 1e-3  # metres; continuing by 0 would do nothing


def _slope(plane: Array, axis: int, step: float) -> float:
    if plane.shape[axis] < 2:
        return 0.0
    return float(np.diff(plane, axis=axis).mean() / step)


class _Spectrum:
    """A grid's Fourier transform, prepared so that its edges and holes don't ring.

    The plane through its rim is taken out, and the rest fades to zero across a margin.
    Wavenumbers are in radians a metre.
    """

    def __init__(self, grid: Grid) -> None:
        from scipy import fft
        from scipy.ndimage import binary_erosion, binary_fill_holes

        known = np.isfinite(grid.values)
        north_step, east_step = cell_steps(grid)
        rim = known & ~binary_erosion(binary_fill_holes(known))
        self.plane = fit_polynomial(grid.values, rim, 1)
        self.north_slope = _slope(self.plane, 0, north_step)
        self.east_slope = _slope(self.plane, 1, east_step)

        self._shape = []
        inside = []
        for size in known.shape:
            margin = min(size // 2 + _EXTRA_PADDING, _MOST_PADDING)
            self._shape.append(fft.next_fast_len(size + 2 * margin, True))
            inside.append(slice(margin, margin + size))
        self._inside = tuple(inside)

        padded = np.full(self._shape, np.nan)
        padded[[0, -1], :] = 0
        padded[:, [0, -1]] = 0
        padded[self._inside] = grid.values - self.plane
        self._transform = fft.rfft2(filled(padded), workers=core_count())

        rows, columns = self._shape
        self.north_wavenumber = 2 * np.pi * fft.fftfreq(rows, north_step)[:, None]
        self.east_wavenumber = 2 * np.pi * fft.rfftfreq(columns, east_step)
        self.wavenumber = np.hypot(self.north_wavenumber, self.east_wavenumber)

    def filtered(self, gain: Array) -> Array:
        """The grid without its plane, after each wavenumber is multiplied by its gain."""
        from scipy import fft

        padded = fft.irfft2(self._transform * gain, self._shape, workers=core_count())
        return np.asarray(padded[self._inside])


def _by_wavenumber(grid: Grid, name: str, height: float, feedback: Feedback) -> Array:
    spectrum = _Spectrum(grid)
    advance(feedback, 0.6)
    upward = np.exp(-spectrum.wavenumber * height)

    def down() -> Array:
        return spectrum.filtered(upward * spectrum.wavenumber)

    def north() -> Array:
        return spectrum.filtered(1j * spectrum.north_wavenumber * upward) + spectrum.north_slope

    def east() -> Array:
        return spectrum.filtered(1j * spectrum.east_wavenumber * upward) + spectrum.east_slope

    if name.startswith("upward"):
        return spectrum.filtered(upward) + spectrum.plane
    if name == "vertical_derivative":
        return down()
    if name == "north_derivative":
        return north()
    if name == "east_derivative":
        return east()
    horizontal = np.hypot(east(), north())
    if name == "horizontal_derivative":
        return horizontal
    return np.degrees(np.arctan2(down(), horizontal))  # the tilt angle


def _unit_after(name: str, unit: str) -> str:
    if name == "tilt_angle":
        return "°"
    if name.endswith("derivative"):
        return f"{unit}/m"
    return unit


def filter_grid(
    grid: Grid, name: str, *, degree: int = 1, height: float = 0.0, feedback: Feedback | None = None
) -> Grid:
    """Separate a grid's regional and residual fields, continue it upwards, or take a derivative.

    Upward continuation by h multiplies the spectrum by exp(-k h), where k is the wavenumber. The
    vertical derivative multiplies it by k. That derivative is downwards, so it is positive over a
    dense body, and so is the tilt angle.

    Parameters
    ----------
    grid : Grid
        In a projected CRS.
    name : str
        One of these:

        - "polynomial_regional": the least-squares polynomial.
        - "polynomial_residual": the grid minus that polynomial.
        - "upward_continuation": the field at `height` above the grid.
        - "upward_residual": the grid minus that field.
        - "vertical_derivative", "east_derivative" or "north_derivative".
        - "horizontal_derivative": the size of the horizontal gradient.
        - "tilt_angle": the arctangent of the vertical derivative over the horizontal one.
    degree : int
        The polynomial's degree, from 0 to 8.
    height : float
        Metres to continue upwards. Derivatives are taken at this height, which reduces their noise.
    feedback : Feedback, optional
        Receives progress, and can cancel.

    Returns
    -------
    Grid
        On the same cells; blank cells stay blank. A derivative is in the grid's unit for each
        metre, and the tilt angle is in degrees.

    Examples
    --------
    A field that rises eastwards by 1 mGal in each cell of 100 m:

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> values = np.tile(np.arange(20.0), (20, 1))
    >>> grid = gt.Grid(values, (500_000, 100, 0, 6_000_000, 0, -100), "EPSG:32630")
    >>> slope = gt.filter_grid(grid, "east_derivative")
    >>> print(f"{slope.values[10, 10]:.4f} {slope.unit}")
    0.0100 mGal/m
    """
    feedback = feedback or Feedback()
    require_choice("The filter", name, FILTERS)
    require_range("The polynomial's degree", degree, 0, _HIGHEST_DEGREE, "(a whole number)")
    least_height = _LEAST_CONTINUATION if name.startswith("upward") else 0.0
    require_range("The height", height, least_height, 1e7, "m, upwards")
    known = np.isfinite(grid.values)
    advance(feedback, 0.05)

    settings = {"filter": name}
    if name.startswith("polynomial"):
        values = fit_polynomial(grid.values, known, degree)
        settings["degree"] = str(degree)
    else:
        values = _by_wavenumber(grid, name, height, feedback)
        settings["height_m"] = f"{height:g}"
    if name.endswith("residual"):
        values = grid.values - values
    values = np.where(known, values, np.nan)
    return replace(grid, values=values, unit=_unit_after(name, grid.unit), settings=settings)
