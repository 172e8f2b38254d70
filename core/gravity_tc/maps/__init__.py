"""Grids of anomalies, and the filters that help to read them."""
