"""The colours of a map. Layers, reports and sheets all take theirs from here, so they match."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import require_choice

EQUALISED = "equalised"
ABOUT_ZERO = "about zero"
LINEAR = "linear"
LOGARITHMIC = "logarithmic"
KINDS = (EQUALISED, ABOUT_ZERO, LINEAR, LOGARITHMIC)

# Viridis, by van der Walt and Smith (CC0), with a fifth of white so that dark lines show on it.
_SEQUENTIAL = "#693476 #6c5795 #6275a2 #568ea5 #4da7a3 #53be99 #7ed481 #bde359 #fdec51".split()
# Brewer's RdBu (Apache-2.0).
_DIVERGING = "#2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7 #fddbc7 #f4a582 #d6604d #b2182b".split()
_STOPS = 9
_MOST_SAMPLED = 500_000
_EXTREME_SHARE = 0.001  # of the values at each end, which don't set the range
_FAINT_SHARE = 0.05  # of the values on a logarithmic scale, which all get its first colour
# With equal areas alone, the noise of a level background would take the colours from a small body.
_LINEAR_PART = 0.25
_LEAST_GAP = 0.002  # between stops, as a share of the range
_LEAST_RANGE = 1e-9  # as a share of the values' size; less is rounding error
_MOST_MOVED = 0.3  # of the gap to the next stop, to reach a round value


class ColourScale(NamedTuple):
    """Rising round `values`, and the colour of each as #rrggbb.

    Colours are blended linearly in between, and those of the ends go on beyond them. The values
    may be unevenly spaced, so a legend must label each of them.
    """

    values: list[float]
    colours: list[str]

    def labels(self) -> list[str]:
        return [number_text(value) for value in self.values]

    def colour_at(self, value: float) -> str:
        return _blended(value, self.values, self.colours)


def number_text(value: float) -> str:
    """With no exponent, no needless zero, and a true minus sign."""
    text = np.format_float_positional(value + 0.0, precision=12, fractional=False, trim="-")
    return text.replace("-", "−")


def _blended(value: float, values: Sequence[float], colours: Sequence[str]) -> str:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T
    blend = [np.interp(value, values, channel) for channel in channels]
    return "#" + bytes(np.rint(blend).astype(np.uint8)).hex()


def _roundest(target: float, lowest: float, highest: float) -> float:
    """The multiple of the largest round step that lies between two limits, near `target`."""
    exponent = math.ceil(math.log10(highest - lowest)) + 1
    while True:
        for digit in (5, 2, 1):
            step = digit * 10.0**exponent
            first = math.ceil(lowest / step)
            last = math.floor(highest / step)
            if first <= last:
                count = min(max(round(target / step), first), last)
                return float(f"{count * digit}e{exponent}")
        exponent -= 1


def _rounded(stops: Array) -> list[float]:
    """The ends move outwards, and the rest by less than half a gap, so their order holds."""
    reach = _MOST_MOVED * np.diff(stops)
    lowest = stops - np.r_[2 * reach[0], reach[:-1], 0]
    highest = stops + np.r_[0, reach[1:], 2 * reach[-1]]
    return [_roundest(*limits) for limits in np.column_stack([stops, lowest, highest]).tolist()]


def _equalised(known: Array, low: float, high: float, count: int) -> Array:
    shares = np.linspace(0, 1, 257)
    quantiles = np.r_[low, np.clip(np.quantile(known, shares[1:-1]), low, high), high]
    places = (1 - _LINEAR_PART) * shares + _LINEAR_PART * (quantiles - low) / (high - low)
    inner = np.interp(np.linspace(0, 1, count), places, quantiles)[1:-1]
    least = _LEAST_GAP * (high - low)
    stops = [low]
    for stop in inner:
        if stops[-1] + least < stop < high - least:
            stops.append(stop)
    return np.array([*stops, high])


def _linear(low: float, high: float) -> list[float]:
    least_step = (high - low) / (_STOPS - 1)
    exponent = math.floor(math.log10(least_step))
    digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**exponent >= least_step)
    step = digit * 10.0**exponent
    counts = range(math.floor(low / step), math.ceil(high / step) + 1)
    return [float(f"{count * digit}e{exponent}") for count in counts]


def _about_zero(known: Array) -> list[float]:
    sizes = np.abs(known)
    high = float(np.quantile(sizes, 1 - _EXTREME_SHARE) or sizes.max() or 1)
    positive = _rounded(_equalised(sizes, 0, high, _STOPS // 2 + 1))[1:]
    positive[-1] = _roundest(high, high, 1.1 * high)  # so that a tilt angle ends at 90°
    return [*(-value for value in reversed(positive)), 0.0, *positive]


def _stops(known: Array, kind: str) -> list[float]:
    if kind == ABOUT_ZERO:
        return _about_zero(known)
    positive = known[known > 0]
    if kind == LOGARITHMIC and len(positive):
        faint = np.quantile(positive, _FAINT_SHARE)
        if positive.max() > 2 * faint:
            return _rounded(np.geomspace(faint, positive.max(), _STOPS))
    least_range = _LEAST_RANGE * np.abs(known).max()
    for extreme in (_EXTREME_SHARE, 0):
        low, high = np.quantile(known, [extreme, 1 - extreme]).tolist()
        if high - low > least_range:
            if kind == EQUALISED:
                return _rounded(_equalised(known, low, high, _STOPS))
            return _linear(low, high)
    padding = 1e-3 * max(abs(high), 1)
    return _rounded(np.array([low - padding, low, high + padding]))


def colour_scale(values: Array, kind: str = EQUALISED) -> ColourScale:
    """Choose a map's colours. Both ramps can be read with any common colour blindness.

    Parameters
    ----------
    values : ndarray
        Of any shape. NaN is ignored.
    kind : str
        - "equalised": each step of colour covers about the same area.
        - "about zero": blue below zero and red above it, equalised alike on both sides.
        - "linear": equal steps of value.
        - "logarithmic": about equal ratios, of the positive values.

    Returns
    -------
    ColourScale
        About nine stops, whose colours are evenly spaced along the ramp.
    """
    require_choice("The kind of colour scale", kind, KINDS)
    known = np.asarray(values)[np.isfinite(values)]
    if len(known) > _MOST_SAMPLED:  # at random, since every nth cell may be a single column
        known = known[np.random.default_rng(0).integers(len(known), size=_MOST_SAMPLED)]
    stops = _stops(known.astype(float) if len(known) else np.zeros(1), kind)
    ramp = _DIVERGING if kind == ABOUT_ZERO else _SEQUENTIAL
    places = np.linspace(0, len(ramp) - 1, len(stops))
    return ColourScale(stops, [_blended(place, range(len(ramp)), ramp) for place in places])
