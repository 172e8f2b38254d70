"""An axis's scale and ticks."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gravity_tc.common import Array

_MINUTE = 60
_HOUR = 3600
_DAY = 86_400
_TIME_STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(minutes * _MINUTE for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * _HOUR for hours in (1, 2, 3, 6, 12)),
)


class Scale(NamedTuple):
    """`low` is drawn at the pixel `start`, and `high` at `end`."""

    low: float
    high: float
    start: float
    end: float

    @property
    def per_pixel(self) -> float:
        return (self.high - self.low) / (self.end - self.start)

    def pixel(self, value: Any) -> Any:
        return self.start + (value - self.low) / self.per_pixel

    def value(self, pixel: float) -> float:
        return self.low + (pixel - self.start) * self.per_pixel


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(size * power for size in (1, 2, 5, 10) if size * power >= least)


def _multiples(scale: Scale, step: float) -> Array:
    return np.arange(math.ceil(scale.low / step), math.floor(scale.high / step) + 1) * step


def number_ticks(scale: Scale, least_pixels: float) -> list[tuple[float, str]]:
    """At least two, even if they are then closer than `least_pixels`."""
    least = abs(scale.per_pixel) * least_pixels
    while len(_multiples(scale, _round_step(least))) < 2:
        least /= 2
    step = _round_step(least)
    decimals = max(0, -math.floor(math.log10(step)))
    values = (_multiples(scale, step) + 0.0).tolist()
    return [(value, f"{value:.{decimals}f}".replace("-", "−")) for value in values]


def stamp(seconds: float) -> str:
    """2024-05-13 08:30:05, from seconds since 1970."""
    return str(np.datetime64(round(seconds), "s")).replace("T", " ")


def time_ticks(scale: Scale, least_pixels: float) -> list[tuple[float, str]]:
    """A tick at midnight shows its date."""
    least = scale.per_pixel * least_pixels
    steps = (step for step in _TIME_STEPS if step >= least)
    step = next(steps, None) or _DAY * max(_round_step(least / _DAY), 1)
    ticks = []
    for moment in _multiples(scale, step).tolist():
        date, clock = stamp(moment).split()
        shown = clock if step < _MINUTE else clock[:5]
        ticks.append((moment, shown if moment % _DAY else date))
    return ticks
