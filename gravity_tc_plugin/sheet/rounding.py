"""Round numbers for the scale and the graticule."""

from __future__ import annotations

import math
from collections.abc import Sequence

SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8)
STEPS = (1, 2, 5)
_MINUTES_OR_SECONDS = (1, 2, 5, 10, 15, 20, 30)
_ARC_SECONDS = (
    *_MINUTES_OR_SECONDS,
    *(60 * minutes for minutes in _MINUTES_OR_SECONDS),
    *(3600 * degrees for degrees in (1, 2, 5, 10, 15, 30)),
)


def round_up(value: float, series: Sequence[float]) -> float:
    """The least of the series, times a power of ten, that isn't below `value`."""
    decade = 10.0 ** math.floor(math.log10(value))
    return min(step * decade for step in (*series, 10) if step * decade >= value * (1 - 1e-9))


def round_arc(seconds: float) -> float:
    """A graticule's interval of at least this many seconds of arc, but of 30° at most."""
    if seconds < 1:
        return round_up(seconds, STEPS)
    return next((step for step in _ARC_SECONDS if step >= seconds), _ARC_SECONDS[-1])


def decimals_of(step: float) -> int:
    """The decimals that multiples of 1, 2 or 5 times a power of ten need."""
    return max(0, -math.floor(math.log10(step) + 1e-9))
