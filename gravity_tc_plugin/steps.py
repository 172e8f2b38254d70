"""The steps of the work, which order a dialog's parameters and group those under Advanced."""

from enum import Enum


class Step(Enum):
    """In the order of the work. A value is the name that the user sees."""

    READINGS = "Readings"
    SERIES = "Series"
    BLUE = "BLUE filter"
    BODIES = "Bodies"
    MOTION = "Motion"
    STATIONS = "Stations"
    TIES = "Ties"
    CORRECTIONS = "Corrections"
    REJECTION = "Rejection"
    ADJUSTMENT = "Adjustment"
    SWELL = "Swell"
    DEMS = "DEMs"
    TERRAIN = "Terrain"
    ROCK = "Rock and ice"
    WATER = "Water"
    REDUCTION = "Reduction"
    ISOSTASY = "Isostasy"
    UNCERTAINTY = "Uncertainty"
    LINES = "Lines"
    GRID = "Grid"
    PROFILE = "Profile"
    SIGNAL = "Signal"
    NOISE = "Noise"
    FILTER = "Filter"
    SHEET = "Sheet"
    COMPUTING = "Computing"

    @property
    def rank(self) -> int:
        return list(Step).index(self)
