"""Corrections to readings, and the checks of time and place that the tide needs."""
