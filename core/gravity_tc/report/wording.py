"""Figures as text, for the reports' strips of facts."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import Array
from .drawing import number_text


def _then_unit(text: str, unit: str) -> str:
    return text + unit if unit in ("", "°") else f"{text} {unit}"


def measure_text(value: float, unit: str, digits: int = 2) -> str:
    """To a few significant digits."""
    if not math.isfinite(value):
        return "Not known"
    return _then_unit(number_text(float(f"{value:.{digits}g}")), unit)


def range_text(values: Array, unit: str) -> str:
    """The lowest and the highest, to three digits of their difference."""
    known = values[np.isfinite(values)]
    if not len(known):
        return "Not known"
    spread = float(np.ptp(known)) or abs(float(known[0])) or 1.0
    decimals = max(2 - math.floor(math.log10(spread)), 0)
    ends = (round(float(end), decimals) + 0.0 for end in (known.min(), known.max()))
    texts = dict.fromkeys(f"{end:.{decimals}f}".replace("-", "\N{MINUS SIGN}") for end in ends)
    return _then_unit(" to ".join(texts), unit)


def with_unit(name: str, unit: str) -> str:
    """A heading such as ``Height, m``."""
    return f"{name}, {unit}" if unit else name


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
