"""Meters' files, read into readings."""
