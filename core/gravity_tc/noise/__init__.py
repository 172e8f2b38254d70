"""Noise in a meter's raw samples: the BLUE filter, transients and spectra."""

from .analysis import describe_filtered

__all__ = ["describe_filtered"]
