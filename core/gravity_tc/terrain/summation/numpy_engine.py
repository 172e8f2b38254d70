"""The engine that needs only NumPy: what `ThreadedEngine` calls."""

import numpy as np

from .arrays.building import build_rows
from .arrays.discs import sum_discs
from .arrays.walk import sum_rings

STATIONS_IN_BATCH = 2500

# glibc gives freed memory back at once, and so faults it in again for every temporary array,
# until it has seen a large block freed. This one is never touched.
np.empty(32_000_000, dtype=np.uint8)

__all__ = ["STATIONS_IN_BATCH", "build_rows", "sum_discs", "sum_rings"]
