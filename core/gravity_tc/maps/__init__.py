"""Grids of anomalies, and the filters that help to read them."""

from .filters import FILTERS
from .profile import Profile, distances_along

__all__ = ["FILTERS", "Profile", "distances_along"]
