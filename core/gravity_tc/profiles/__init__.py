"""Profiles: stations and grids along drawn lines, or along the survey's own traverse."""

from .making import make_profiles
from .result import Observed, Profiles

__all__ = ["Observed", "Profiles", "make_profiles"]
