"""A correction in parts: Hammer's zones, and the inspection of one station."""
