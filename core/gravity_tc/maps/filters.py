"""Regional and residual fields, upward continuation and derivatives of a grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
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
_MOST_PADDING = 600  # cells on each side


class _Spectrum:
    """A grid's Fourier transform, prepared so that its edges and holes don't ring.

    The plane through its rim is taken out, and the rest fades to zero across a margin.
    """

    def __init__(self, grid: Grid) -> None:
        from scipy import fft
        from scipy.ndimage import binary_erosion, binary_fill_holes

        known, (north, east) = np.isfinite(grid.values), cell_steps(grid)
        self.plane = fit_polynomial(
            grid.values, known & ~binary_erosion(binary_fill_holes(known)), 1
        )
        self.slopes = [
            float(np.diff(self.plane, axis=axis).mean() / step) if known.shape[axis] > 1 else 0.0
            for axis, step in enumerate((north, east))
        ]
        margins = [min(size // 2 + 8, _MOST_PADDING) for size in known.shape]
        self._shape = [
            fft.next_fast_len(size + 2 * margin, True)
            for size, margin in zip_equal(known.shape, margins)
        ]
        self._inside = tuple(
            slice(margin, margin + size) for size, margin in zip_equal(known.shape, margins)
        )
        padded = np.full(self._shape, np.nan)
        padded[[0, -1]] = padded[:, [0, -1]] = 0
        padded[self._inside] = grid.values - self.plane
        self._transform = fft.rfft2(filled(padded), workers=core_count())
        self.north = 2 * np.pi * fft.fftfreq(self._shape[0], north)[:, None]
        self.east = 2 * np.pi * fft.rfftfreq(self._shape[1], east)
        self.radial = np.hypot(self.north, self.east)

    def times(self, gain: Array) -> Array:
        from scipy import fft

        return np.asarray(
            fft.irfft2(self._transform * gain, self._shape, workers=core_count())[self._inside]
        )


def _by_wavenumber(grid: Grid, name: str, height: float, feedback: Feedback) -> Array:
    spectrum = _Spectrum(grid)
    advance(feedback, 0.6)
    lift = np.exp(-spectrum.radial * height)
    if name.startswith("upward"):
        return spectrum.times(lift) + spectrum.plane
    if name == "vertical_derivative":
        return spectrum.times(lift * spectrum.radial)
    north = spectrum.times(1j * spectrum.north * lift) + spectrum.slopes[0]
    east = spectrum.times(1j * spectrum.east * lift) + spectrum.slopes[1]
    if name == "tilt_angle":
        return np.degrees(np.arctan2(spectrum.times(lift * spectrum.radial), np.hypot(east, north)))
    return {"east_derivative": east, "north_derivative": north}.get(name, np.hypot(east, north))


def filter_grid(
    grid: Grid, name: str, *, degree: int = 1, height: float = 0.0, feedback: Feedback | None = None
) -> Grid:
    """Apply one of FILTERS. Blank cells stay blank.

    `degree` is the polynomial's. `height` in metres is the upward continuation's; derivatives are
    taken at that height, which quiets them. Derivatives are for each metre; the vertical one is
    downwards, so it and the tilt angle, in degrees, are positive over a dense body.
    """
    feedback = feedback or Feedback()
    require_choice("The filter", name, FILTERS)
    require_range("The polynomial's degree", degree, 0, 8, "(a whole number)")
    require_range("The height", height, 1e-3 * name.startswith("upward"), 1e7, "m, upwards")
    known = np.isfinite(grid.values)
    advance(feedback, 0.05)
    if name.startswith("polynomial"):
        values, setting = fit_polynomial(grid.values, known, degree), {"degree": str(degree)}
    else:
        values, setting = _by_wavenumber(grid, name, height, feedback), {"height_m": f"{height:g}"}
    if name.endswith("residual"):
        values = grid.values - values
    unit = (
        "°"
        if name == "tilt_angle"
        else f"{grid.unit}/m"
        if name.endswith("derivative")
        else grid.unit
    )
    return replace(
        grid,
        values=np.where(known, values, np.nan),
        unit=unit,
        settings={"filter": name, **setting},
    )
