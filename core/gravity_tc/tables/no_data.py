"""Numbers such as -9999, which stand for an unknown value."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array

_USUAL = (-999, -999.25, -999.9, -999.99, -999.999, -32768, -32767, 32767, 65535)
_WITH_EITHER_SIGN = (9999, 9999.9, 9999.99, 9999.999, 99999, 99999.9, 99999.99, 999999, 9999999)
_MARKS = np.array([*_USUAL, *_WITH_EITHER_SIGN, *(-mark for mark in _WITH_EITHER_SIGN)])
# These are also everyday values, so they count only where the others rule them out.
_DOUBTFUL_MARKS = np.array([999, 999.9, 999.99, -99, -99.9, -99.99])
_HUGE = 1e20  # Garmin writes 1e25, and rasters 3.4e38
_DECIMALS = 3  # a 32-bit field keeps no more of 9999.999
_LEAST_GAP = 300.0  # a true value has others this near to it, in metres or in mGal
_LEAST_DOUBTFUL_GAP = 90.0
_DOUBTFUL_GAP_IN_RANGES = 3.0


def is_no_data(values: Array) -> Array:
    """Which values are a usual mark for "unknown", and lie apart from the real ones."""
    found = np.abs(values) >= _HUGE
    rounded = np.round(np.where(found, np.nan, values), _DECIMALS)
    marked = np.isin(rounded, _MARKS) | np.isin(rounded, _DOUBTFUL_MARKS)
    if not marked.any():
        return found
    others = rounded[np.isfinite(rounded) & ~marked]
    for mark in np.unique(rounded[marked]):
        gap = np.abs(others - mark).min(initial=np.inf)
        if mark in _MARKS:
            is_apart = gap > _LEAST_GAP
        elif len(others) > 1:
            is_apart = gap > max(_LEAST_DOUBTFUL_GAP, _DOUBTFUL_GAP_IN_RANGES * np.ptp(others))
        else:
            is_apart = False
        if is_apart:
            found |= rounded == mark
    return found
