"""Regional and residual fields, pass filters, upward continuation and derivatives of a grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import require_choice, require_range
from ..common.feedback import Feedback, Stage, advance
from ..geo.grid import Grid, lattice_of
from ..geo.steps import Steps, ground_steps, report_scale
from .cuts import PASS_FILTERS, checked_cuts, pass_gain
from .fourier import Transform
from .surfaces import fit_polynomial
from .titles import filtered_settings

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
    *PASS_FILTERS,
    "total_gradient",
)
_HIGHEST_DEGREE = 8
_LEAST_CONTINUATION = 1e-3  # metres; continuing by 0 would do nothing
_CUT_SETTINGS = ("cut_m", "long_cut_m")
_WAVELENGTH_PER_HEIGHT = 2 * np.pi / np.log(2)  # of the wave that upward continuation halves
_DERIVATIVES_NEEDED = {
    "vertical_derivative": ("down",),
    "east_derivative": ("east",),
    "north_derivative": ("north",),
    "horizontal_derivative": ("east", "north"),
    "tilt_angle": ("east", "north", "down"),
    "total_gradient": ("east", "north", "down"),
}


def _derivative(transform: Transform, direction: str, height: float, feedback: Feedback) -> Array:
    def gain(north: Array, east: Array) -> Array:
        wavenumber = np.hypot(north, east)
        factor = {"down": wavenumber, "north": 1j * north, "east": 1j * east}[direction]
        return np.asarray(factor * np.exp(-wavenumber * height))

    values = transform.filtered(gain, feedback)
    if direction == "down":
        return values
    return np.asarray(values + transform.plane_slope(axis=0 if direction == "north" else 1))


def _from_derivatives(transform: Transform, name: str, height: float, feedback: Feedback) -> Array:
    directions = _DERIVATIVES_NEEDED[name]
    parts = []
    for number, direction in enumerate(directions):
        stage = Stage(feedback, number / len(directions), (number + 1) / len(directions))
        parts.append(_derivative(transform, direction, height, stage))
    if len(parts) == 1:
        return parts[0]
    horizontal: Array = np.hypot(parts[0], parts[1])
    if name == "horizontal_derivative":
        return horizontal
    down = parts[2]
    if name == "total_gradient":
        return np.asarray(np.hypot(horizontal, down))
    return np.asarray(np.degrees(np.arctan2(down, horizontal)))  # the tilt angle


def _check_reach(steps: Steps, wavelength: float, feedback: Feedback) -> None:
    """Each row is filtered as if all rows had its steps, which fails for very long waves."""
    change = np.abs(np.diff(np.log(np.abs(steps.east))) / steps.north[1:]).max(initial=0)
    if wavelength * change > 1:
        feedback.warn(
            f"The filter acts on waves of {wavelength / 1000:,.0f} km, but at the grid's highest "
            f"latitude the meridians meet within {1 / change / 1000:,.0f} km. The result there can "
            "be out by 3 % of its range, or more. Clip the grid to lower latitudes, or warp that "
            "part to a polar CRS."
        )


def _by_wavenumber(
    grid: Grid, name: str, height: float, cuts: tuple[float, ...], steps: Steps, feedback: Feedback
) -> Array:
    lattice = lattice_of(grid)
    report_scale(lattice, steps, feedback)
    _check_reach(steps, cuts[-1] if cuts else _WAVELENGTH_PER_HEIGHT * height, feedback)
    transform = Transform(grid.values, lattice, steps)
    stage = Stage(feedback, 0.4, 0.95)
    if name in _DERIVATIVES_NEEDED:
        return _from_derivatives(transform, name, height, stage)

    def gain(north: Array, east: Array) -> Array:
        wavenumber = np.hypot(north, east)
        return pass_gain(name, cuts, wavenumber) if cuts else np.exp(-wavenumber * height)

    values = transform.filtered(gain, stage)
    if name in ("high_pass", "band_pass"):
        return values
    return np.asarray(values + transform.plane)


def cuts_of(filtered: Grid) -> tuple[float, ...]:
    """The wavelengths, in metres, at which a result of `filter_grid` was cut."""
    return tuple(float(filtered.settings[key]) for key in _CUT_SETTINGS if key in filtered.settings)


def radial_gain(filtered: Grid, wavenumber: Array) -> Array | None:
    """The gain that made a result of `filter_grid`, if it has one. A derivative's peaks at 1."""
    name = filtered.settings["filter"]
    if name in PASS_FILTERS:
        return pass_gain(name, cuts_of(filtered), wavenumber)
    if name.startswith("polynomial") or name == "tilt_angle":
        return None
    upward: Array = np.exp(-wavenumber * float(filtered.settings["height_m"]))
    if name.startswith("upward"):
        return upward if name == "upward_continuation" else 1 - upward
    gain = wavenumber * upward
    return gain / gain.max() if gain.any() else gain


def _unit_after(name: str, unit: str) -> str:
    if name == "tilt_angle":
        return "°"
    if name in _DERIVATIVES_NEEDED:
        return f"{unit}/m"
    return unit


def filter_grid(
    grid: Grid,
    name: str,
    *,
    degree: int = 1,
    height: float = 0.0,
    feedback: Feedback | None = None,
    cut: float | None = None,
    long_cut: float | None = None,
) -> Grid:
    """Separate a grid's regional and residual fields, continue it upwards, or take a derivative.

    Upward continuation by h multiplies the spectrum by exp(-k h), where k is the wavenumber. The
    vertical derivative multiplies it by k. That derivative is downwards, so it is positive over a
    dense body, and so is the tilt angle.

    The low-pass multiplies a wave of length L by 2^(-(cut / L)²), which is one half at the cut and
    doesn't ring. Lengths are metres on the ground, also in degrees, feet or Web Mercator.

    Parameters
    ----------
    grid : Grid
        In a projected CRS, or in degrees up to latitude 88°.
    name : str
        One of these:

        - "polynomial_regional": the least-squares polynomial.
        - "polynomial_residual": the grid minus that polynomial.
        - "upward_continuation": the field at `height` above the grid.
        - "upward_residual": the grid minus that field.
        - "vertical_derivative", "east_derivative" or "north_derivative".
        - "horizontal_derivative": the size of the horizontal gradient.
        - "tilt_angle": the arctangent of the vertical derivative over the horizontal one.
        - "low_pass": the waves longer than `cut`, with the plane through the grid's rim.
        - "high_pass": the grid minus its low-pass.
        - "band_pass": the waves from `cut` to `long_cut`. The gain is one half at both.
        - "total_gradient": the length of the gradient in three dimensions.
    degree : int
        The polynomial's degree, from 0 to 8.
    height : float
        Metres to continue upwards. Derivatives are taken at this height, which reduces their noise.
    feedback : Feedback, optional
        Receives progress, and can cancel.
    cut : float, optional
        The wavelength in metres that a low- or high-pass halves, or the short end of a band. It
        must be two cells or more.
    long_cut : float, optional
        The wavelength in metres at the long end of a band.

    Returns
    -------
    Grid
        On the same cells; blank cells stay blank. A derivative is in the grid's unit for each
        metre, and the tilt angle is in degrees. Its settings are the filter's, and those of the
        input that say what was gridded, and from which data.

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

    if name not in PASS_FILTERS and (cut or long_cut):
        feedback.warn(
            f"The cut wasn't used, since the filter is {name}. Choose a low-, high- or band-pass, "
            "or leave CUT and LONG_CUT empty."
        )
    if name in PASS_FILTERS and height:
        feedback.warn(
            "HEIGHT wasn't used, since a pass filter works at the grid's own level. Set it to 0."
        )

    settings = {"filter": name}
    if name.startswith("polynomial"):
        values = fit_polynomial(grid.values, known, degree)
        settings["degree"] = str(degree)
    else:
        steps = ground_steps(lattice_of(grid), known)
        cuts: tuple[float, ...] = ()
        if name in PASS_FILTERS:
            cuts = checked_cuts(name, cut, long_cut, steps, known.shape[1], feedback)
            settings |= {_CUT_SETTINGS[end]: f"{value:.10g}" for end, value in enumerate(cuts)}
        else:
            settings["height_m"] = f"{height:g}"
        values = _by_wavenumber(grid, name, height, cuts, steps, feedback)
    if name.endswith("residual"):
        values = grid.values - values
    values = np.where(known, values, np.nan)
    unit = _unit_after(name, grid.unit)
    return replace(grid, values=values, unit=unit, settings=filtered_settings(grid, settings))
