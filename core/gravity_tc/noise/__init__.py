"""Noise in a meter's raw samples: the BLUE filter, transients and spectra."""
