"""The plain name and the unit of every setting, by its name in `flatten` or in a grid."""

from __future__ import annotations

from .settings import CRS, TEXT, UNITLESS, YES_OR_NO, Term

_DENSITY = "kg/m³"

REDUCTION = {
    "density": Term("Bouguer density", _DENSITY),
    "water density": Term("Density of water", _DENSITY),
    "ellipsoid": Term("Ellipsoid of normal gravity", TEXT),
    "free air": Term(
        "Free-air correction", {"second_order": "Second order", "linear": "Linear, 0.3086 mGal/m"}
    ),
    "atmosphere": Term("Atmospheric correction", YES_OR_NO),
}

TERRAIN = {
    "dem inner": Term("Inner DEM", TEXT),
    "dem middle": Term("Middle DEM", TEXT),
    "dem outer": Term("Outer DEM", TEXT),
    "dems": Term("DEMs for any zone", TEXT),
    "dem crs": Term("CRS of DEMs that have none", CRS),
    "radius min": Term("Smallest radius", "m"),
    "radius inner": Term("Inner zone's radius", "m"),
    "radius middle": Term("Middle zone's radius", "m"),
    "radius outer": Term("Outer radius", "m"),
    "density": Term("Density of rock", _DENSITY),
    "density grid": Term("Raster of rock density", TEXT),
    "ice thickness": Term("Raster of ice thickness", TEXT),
    "ice density": Term("Density of ice", _DENSITY, needs="ice thickness"),
    "water: sea": Term("Ground below sea level", {"True": "Sea", "False": "Dry"}),
    "water: density": Term("Density of the sea", _DENSITY),
    "water: sea level": Term("Sea level on the DEMs", "m"),
    "water: dry land": Term("Polygons of dry land", TEXT),
    "water: lakes": Term("Lakes", TEXT),
    "water: lake density": Term("Density of the lakes", _DENSITY, needs="water: lakes"),
    "water: crs": Term("CRS of the lakes", CRS, needs="water: lakes"),
    "surface": Term(
        "Ground near a station",
        {"sloping": "Sloping, and bent to meet the station", "flat": "Flat-topped prisms"},
    ),
    "tolerance": Term("Tolerance of the sum", "µGal"),
    "error length": Term("Correlation length of DEM errors", "m"),
    "engine": Term("Engine", {"auto": "Automatic", "numba": "Numba", "numpy": "NumPy"}),
    "memory": Term("Memory for DEMs", "MB"),
}

_PRESSURE = "corrections: pressure series"
_GROUNDWATER = "corrections: groundwater series"
COMPARISON = {
    "absolute": Term("Absolute change, with no reference", YES_OR_NO),
    "confidence": Term("Confidence level", "%"),
    "correct heights": Term("Correct for changes of height", YES_OR_NO),
    "gradient": Term("Vertical gradient", "mGal/m"),
    "height sd": Term("Error of a change of height", "m"),
    "aliases": Term("Names for the same station", TEXT),
}
NETWORK = {
    "drift degree": Term("Degree of each loop's drift", UNITLESS),
    "setup sd": Term("Error of a set-up", "mGal"),
    "match": Term(
        "Station identifier",
        {"auto": "Automatic", "station": "Station", "line_and_station": "Line and station"},
    ),
    "aliases": Term("Names for the same station", TEXT),
    "solve scale": Term("Solve the meters' scales", YES_OR_NO),
    "solve gradients": Term("Solve the vertical gradients", YES_OR_NO),
    "find faults": Term("Search for blunders and tares", YES_OR_NO),
    "rules: max tilt": Term("Largest tilt of a reading", "arc seconds"),
    "rules: max sd": Term("Largest scatter of a reading", "mGal"),
    "rules: min duration": Term("Shortest reading", "s"),
    "rules: settling time": Term("Settling time", "s"),
    "corrections: tide": Term(
        "Tide",
        {
            "auto": "Automatic",
            "meter": "The meter's",
            "longman": "Longman's",
            "series": "From a series",
            "none": "Not corrected",
        },
    ),
    "corrections: tide series": Term("Tide series", TEXT),
    "corrections: ocean loading": Term("Ocean loading", TEXT),
    _PRESSURE: Term("Air pressure series", TEXT),
    "corrections: admittance": Term("Admittance of air pressure", "µGal/hPa", needs=_PRESSURE),
    _GROUNDWATER: Term("Groundwater series", TEXT),
    "corrections: specific yield": Term("Specific yield", UNITLESS, needs=_GROUNDWATER),
    "corrections: instrument heights": Term("Table of instrument heights", TEXT),
    "corrections: instrument height": Term("Instrument height, where none is given", "m"),
    "corrections: sensor offset": Term("Sensor's offset", "m"),
    "corrections: gradient": Term("Vertical gradient", "mGal/m"),
    "corrections: scales": Term("Meters' scale factors", UNITLESS),
}


def grid_terms(unit: str) -> dict[str, Term]:
    """For a grid whose values are in `unit`."""
    methods = {
        "spline": "Spline",
        "minimum_curvature": "Minimum curvature",
        "kriging": "Kriging",
        "equivalent_sources": "Equivalent sources",
    }
    return {
        "field": Term("Gridded field", TEXT),
        "data": Term("Data", TEXT),
        "credits": Term("Credits", TEXT),
        "density": Term("Bouguer density", _DENSITY),
        "reduction": Term("Reduction", TEXT),
        "terrain": Term("Terrain correction", TEXT),
        "method": Term("Gridding method", methods),
        "cell size m": Term("Cell size", "m"),
        "blank distance m": Term("Blanking distance", "m"),
        "height m": Term("Height of the grid above sea level", "m"),
        "draped on": Term("Surface that the grid follows", TEXT),
        "clearance m": Term("Height above that surface", "m"),
        "power": Term("Stiffness (power of the distance)", UNITLESS),
        "depth m": Term("Depth of the surface's sources", "m"),
        "smoothing": Term("Smoothing (noise over signal)", UNITLESS),
        "elongation": Term("Elongation of the anomalies", UNITLESS),
        "cv rms": Term("RMS error at a station", unit or UNITLESS),
        "gap rms": Term("RMS error in the gaps", unit or UNITLESS),
    }


def filter_terms(unit: str) -> dict[str, Term]:
    """A filtered grid has its own settings, and some of those of its input."""
    own = {
        "filter": Term("Filter", TEXT),
        "degree": Term("Degree of the polynomial", UNITLESS),
        "height m": Term("Height of the upward continuation", "m"),
        "cut m": Term("Wavelength of the cut", "m"),
        "long cut m": Term("Wavelength of the long cut", "m"),
        "filtered from": Term("What was filtered", TEXT),
    }
    return own | {name: term for name, term in grid_terms(unit).items() if name not in own}


DENSITY = {
    "trend degree": Term("Degree of the regional trend", UNITLESS),
    "water density": Term("Density of water", _DENSITY),
}

ENERGY = {
    "depth": Term("Depth of the signal's sources", "m"),
    "noise length": Term("Correlation length of the noise", "m"),
    "white share": Term("Share of the noise that is white", UNITLESS),
    "length": Term("Filter's length", "m"),
}

MATCHED = {
    "false alarm rate": Term("Rate of false alarms", "an hour"),
    "whiten": Term("Whiten the noise", YES_OR_NO),
    "either sign": Term("Find the template upside down too", YES_OR_NO),
}

NOISE = {
    "covariance": Term(
        "Covariance of the noise", {"stationary": "Stationary", "sample": "Sample covariance"}
    ),
    "training": Term("Readings that train the filter", {"all": "All", "base": "Those at the base"}),
    "base station": Term("Base station", TEXT),
    "window": Term("Training window", "h"),
    "transients": Term(
        "Readings with a transient",
        {"drop": "Rejected", "flag": "Marked, and kept", "notch": "Kept, without the transient"},
    ),
}

LEVELLING = {
    "fit": Term(
        "Levelling",
        {
            "shift": "A shift for each line",
            "drift": "A shift and a drift for each line",
            "cruise": "A shift and a drift for each cruise",
        },
    ),
    "longest gap": Term("Longest gap between values", "m"),
    "least angle": Term("Least angle of a crossing", "degrees"),
    "find outliers": Term("Search for bad crossings", YES_OR_NO),
}

MARINE = {
    "offset": Term("Absolute gravity less the reading", "mGal"),
    "drift": Term("Drift", "mGal a day"),
    "clock offset": Term("Clock's offset", "s"),
    "find clock offset": Term("Find the clock's offset", YES_OR_NO),
    "tilt gain": Term("Gain given for the tilt correction", UNITLESS),
    "filter length": Term("Filter's length", "s"),
    "window": Term("Filter's shape", {"blackman": "Blackman", "gaussian": "Gaussian"}),
    "eotvos": Term(
        "Eötvös correction",
        {"auto": "Automatic", "course": "From speed and course", "positions": "From positions"},
    ),
    "tilt": Term(
        "Tilt correction",
        {
            "accelerometers": "From the accelerometers",
            "platform": "From a model of the platform",
            "none": "Not corrected",
        },
    ),
    "platform period": Term("Platform's period", "s"),
    "platform damping": Term("Platform's damping, as a share of critical", UNITLESS),
    "gains": Term("Gains given for VE, VCC, AL and AX", "mGal for each unit"),
    "fit gains": Term("Fit the gains", YES_OR_NO),
    "ellipsoid": Term("Ellipsoid of normal gravity", TEXT),
    "atmosphere": Term("Atmospheric correction", YES_OR_NO),
    "longest bridge": Term("Longest gap that is filled", "s"),
    "turn rate": Term("Slowest turn", "degrees a minute"),
    "shortest line": Term("Shortest line", "s"),
}
