"""Every column that is read or written. Files, layers and data frames all go through this."""

from __future__ import annotations

from dataclasses import replace

from ..common.constants import HIGHEST_SENSOR, LOWEST_GROUND, TALLEST_INSTRUMENT
from . import units
from .column import Column
from .units import DEGREES, DENSITY, DURATION, LENGTH, MOMENT, SHORT_LENGTH, TEXT

_MGAL = units.GRAVITY
_SWAPPED = "Are the columns swapped, or projected?"
_UNKNOWN = "Leave an unknown value empty, or give the unit in the heading."

# Names, places and times.
STATION = Column(
    "station",
    "station",
    TEXT,
    (
        "station stationid stationname stationnumber stationno stn sta",
        "name site siteid sitename point pointid pointname pointnumber pt",
        "id label",
        "pointno ptid ptno ptname pnt waypoint wpt ident",
    ),
)
LINE = Column("line", "line", TEXT, ("line lineid linenumber lineno linename",))
LONGITUDE = Column(
    "longitude",
    "longitude",
    DEGREES,
    ("longitude lon long lng lone lonw wgs84longitude", "globallongitude wgs84lon wgs84long"),
    (-360, 360),
    _SWAPPED,
)
LATITUDE = Column(
    "latitude",
    "latitude",
    DEGREES,
    ("latitude lat latn lats wgs84latitude", "globallatitude wgs84lat"),
    (-90, 90),
    _SWAPPED,
)
ANY_ANGLE = replace(LONGITUDE, plausible=None)  # before it is known which of the two it is
EASTING = Column(
    "easting",
    "easting",
    units.MAP_LENGTH,
    ("easting east utme utmeasting utmx e", "grideasting localeasting eastings"),
)
NORTHING = Column(
    "northing",
    "northing",
    units.MAP_LENGTH,
    ("northing north utmn utmnorthing utmy n", "gridnorthing localnorthing northings"),
)
_ANY_COORDINATE = replace(units.MAP_LENGTH, qualifiers=frozenset(DEGREES.sizes))
X = Column("x", "x", _ANY_COORDINATE, ("x xcoord pointx",))
Y = Column("y", "y", _ANY_COORDINATE, ("y ycoord pointy",))


def _heights_named(kinds: str) -> str:
    """Each kind before and after each word for a height, such as ellipheight and hellip."""
    words = "height hgt ht h elevation elev altitude alt z".split()
    return " ".join(f"{kind}{word} {word}{kind}" for kind in kinds.split() for word in words)


HEIGHT = Column(
    "height_m",
    "height",
    units.ELEVATION,
    (
        "orthometricheight orthoheight heightsealevel heightabovesealevel orthometric",
        "height elevation elev altitude alt rl reducedlevel",
        "ele hgt gpsheight gnssheight " + _heights_named("orthometric ortho orth msl"),
    ),
    (LOWEST_GROUND, HIGHEST_SENSOR),
    _UNKNOWN,
)
LETTER_HEIGHT = replace(HEIGHT, name="z", aliases=("z h",))  # a point's own Z is trusted more
ELLIPSOIDAL_HEIGHT = replace(
    HEIGHT,
    name="ellipsoidal_height_m",
    label="ellipsoidal height",
    aliases=(
        "hae ellipsoidal ellipsoida "  # the last as a shapefile cuts it
        + _heights_named("ellipsoidal ellipsoid ellips ellip elip ell hae aboveellipsoid")
        + " "
        + _heights_named("wgs84 wgs84ell wgs84ellip wgs84ellipsoid wgs84ellipsoidal global")
        + " heightmwgs84 elevationmwgs84 altitudemwgs84 heightmhae altitudemhae elevationmhae",
    ),
)
TIME = Column(
    "time_utc",
    "time, UTC",
    MOMENT,
    ("timeutc utc utctime datetimeutc", "datetime timestamp", "time", "date"),
)
DATE = Column("date", "date", TEXT, ("date dateutc utcdate",))
DATE_PARTS = (
    Column("year", "year", aliases=("year yyyy yr",)),
    Column("month", "month", aliases=("month",)),
    Column("day", "day", aliases=("day",)),
)
CLOCK_PARTS = (
    Column("hour", "hour", aliases=("hour hr hh",)),
    Column("minute", "minute", aliases=("minute min",)),
    Column("second", "second", aliases=("second sec ss",)),
)
ALIAS = Column("alias", "other name", TEXT, ("alias sameas othername oldname metername readas",))

# Readings.
GPS_LONGITUDE = replace(
    LONGITUDE,
    name="gps_longitude",
    label="longitude by GPS",
    aliases=("gpslongitude gpslon longps",),
)
GPS_LATITUDE = replace(
    LATITUDE, name="gps_latitude", label="latitude by GPS", aliases=("gpslatitude gpslat latgps",)
)
UTC_OFFSET = Column("utc_offset_h", "clock ahead of UTC, hours")
METER = Column("meter", "meter", TEXT, ("meter", "instrument gravimeter serial"))
READING = Column(
    "gravity_mgal",
    "gravity reading",
    _MGAL,
    ("gravity grav", "reading meterreading", "counter counterreading dial", "g value mgal"),
)
METER_READING = Column("meter_mgal", "meter's own reading", _MGAL)
SCATTER = Column("sd_mgal", "standard deviation", _MGAL, ("sd stddev",))
STANDARD_ERROR = Column("se_mgal", "standard error", _MGAL, ("se stderr",))
READING_DURATION = Column("duration_s", "duration", DURATION, ("duration dur",))
METER_TIDE = Column("meter_tide_mgal", "meter's own tide", _MGAL, ("metertide",))
TIDE = Column("tide_mgal", "tide correction", _MGAL)
UNEXPLAINED_TIDE = Column("tide", "tide", _MGAL, ("tide tidecorr tidecorrection",))
TIDE_SOURCE = Column("tide_source", "source of the tide", TEXT, ("tidesource",))
OTHER_CORRECTIONS = (
    Column("ocean_mgal", "ocean loading correction", _MGAL),
    Column("pressure_mgal", "air pressure correction", _MGAL),
    Column("groundwater_mgal", "groundwater correction", _MGAL),
    Column("height_mgal", "instrument height correction", _MGAL),
    Column("scale_mgal", "scale correction", _MGAL),
)
TILT_X = Column("tilt_x_arcsec", "tilt X", units.TILT, ("tiltx",))
TILT_Y = Column("tilt_y_arcsec", "tilt Y", units.TILT, ("tilty",))
INSTRUMENT_HEIGHT = Column(
    "instrument_height_m",
    "instrument height",
    SHORT_LENGTH,
    ("instrumentheight instrheight instheight meterheight tripodheight heightofinstrument hi ih",),
)
PRESSURE = Column("pressure_hpa", "air pressure", units.PRESSURE, ("pressure airpressure",))
WATER_TABLE = Column(
    "water_table_m", "water table", SHORT_LENGTH, ("watertable", "groundwater waterlevel")
)
LOOP = Column("loop", "loop", TEXT)
TARE = Column("tare", "first after a tare")
USE = Column("use", "use")
NOTE = Column("note", "note", TEXT, ("note", "notes", "comment", "remarks"))
SOURCE = Column("source", "source", TEXT)

# Series of corrections, and other even series.
TIDE_SERIES = Column("tide_mgal", "tide correction", _MGAL, ("tide tidecorrection correction",))
GROUNDWATER_SERIES = Column(
    "level_m", "groundwater level", SHORT_LENGTH, ("groundwater waterlevel level",)
)
SERIES_STATION = replace(STATION, aliases=STATION.aliases[:1])
SERIES_VALUE = Column("gravity_mgal", "value", _MGAL, ("gravity grav g", "gz", "value signal"))
ELAPSED = Column("elapsed_s", "elapsed time", DURATION, ("elapsed seconds sec t",))
SERIES_TIME = replace(TIME, aliases=TIME.aliases + ELAPSED.aliases)

# Tables that go with the readings.
SHEET_ELAPSED = replace(ELAPSED, aliases=("elapsed elapsedtime t minutes mins hours seconds",))
ALIAS_OR_OLD_NAME = replace(ALIAS, aliases=(*ALIAS.aliases, "from old dump"))
STATION_OR_NEW_NAME = replace(STATION, aliases=(*STATION.aliases, "to new newname"))
LISTED_INSTRUMENT_HEIGHT = Column(
    "instrument_height_m",
    "instrument height",
    SHORT_LENGTH,
    (*INSTRUMENT_HEIGHT.aliases, "height h"),
    (-TALLEST_INSTRUMENT, TALLEST_INSTRUMENT),
)
COUNTER = Column("counter", "counter reading", aliases=("counterreading counter dial reading",))
COUNTER_VALUE = Column(
    "value_mgal", "value", _MGAL, ("value gravity mgal milligals valueinmilligals",)
)
COUNTER_FACTOR = Column("factor", "factor", aliases=("factor intervalfactor factorforinterval",))

# Absolute ties.
TIE_GRAVITY = Column(
    "gravity_mgal", "gravity", _MGAL, ("gravity absolutegravity gravityeff", "g gabs grav value")
)
TIE_SD = Column(
    "sd_mgal",
    "standard deviation",
    _MGAL,
    ("sd gravitysd ste steeff se sigma uncertainty error stddev",),
)
TIE_HEIGHT = Column(
    "tie_height_m",
    "tie's height above its mark",
    SHORT_LENGTH,
    ("heff effectiveheight heightabovemark tieheight transferheight",),
)
TIE_GRADIENT = Column(
    "gradient_mgal_m", "vertical gradient", units.GRADIENT, ("gradient verticalgradient vgg",)
)
# Of gravity at a height h: g(0) + a h + b h², in µGal.
TIE_LINEAR_TERM = Column("a", "linear term of the gradient")
TIE_QUADRATIC_TERM = Column("b", "quadratic term of the gradient")

# Adjusted stations.
GRAVITY = Column("gravity_mgal", "gravity", _MGAL)
OBSERVED_GRAVITY = replace(GRAVITY, aliases=("gravity observedgravity obsgravity obsgrav gobs",))
GRAVITY_SD = Column("gravity_sd_mgal", "error of gravity", _MGAL)
OWN_SD = Column("own_sd_mgal", "error of gravity against the other stations", _MGAL)
GRADIENT_SD = Column("gradient_sd_mgal_m", "error of the vertical gradient", units.GRADIENT)
IS_BASE = Column("is_base", "is the base")
SENSOR_HEIGHT = Column("sensor_height_m", "sensor's height above the station", SHORT_LENGTH)
HEIGHT_SD = Column("height_sd_m", "error of the height", LENGTH)

# Changes between two surveys.
CHANGE = Column("change_mgal", "change of gravity", _MGAL)
CHANGE_SD = Column("change_sd_mgal", "error of the change", _MGAL)
OTHER_CHANGES = (
    Column("significant", "change is significant"),
    Column("water_change_m", "equivalent depth of water", LENGTH),
    Column("water_sd_m", "error of the depth of water", LENGTH),
    Column("uplift_m", "rise of the mark", LENGTH),
    Column("uplift_effect_mgal", "effect of the rise", _MGAL),
    Column("is_reference", "is a reference"),
)

# Terrain corrections, each with what it was made with.
TC = Column("tc_mgal", "terrain correction", _MGAL)
TC_GROUND = Column("tc_ground_m", "ground height of the terrain correction", LENGTH)
TC_GEOID = Column("tc_geoid_m", "geoid of the terrain correction", LENGTH)
TC_SENSOR = Column("tc_sensor_m", "sensor height of the terrain correction", LENGTH)
WATER_DEPTH = Column("water_depth_m", "water under the station", LENGTH)
TERRAIN = (
    TC,
    Column("tc_inner_mgal", "terrain correction, inner zone", _MGAL),
    Column("tc_middle_mgal", "terrain correction, middle zone", _MGAL),
    Column("tc_outer_mgal", "terrain correction, outer zone", _MGAL),
    Column("tc_water_mgal", "terrain correction, water's part", _MGAL),
    Column("coverage", "share that the DEMs cover"),
    Column("dem_misfit_m", "height less the DEM's", LENGTH),
    Column("height_from_dem", "height is the DEM's"),
    TC_GROUND,
    TC_SENSOR,
    Column("tc_density", "rock density of the terrain correction", DENSITY),
    WATER_DEPTH,
    Column("water_above_m", "water over the station", LENGTH),
    Column("tc_sd_mgal", "error of the terrain correction", _MGAL),
    Column("tc_gradient_mgal_m", "terrain correction's change with height", units.GRADIENT),
    TC_GEOID,
    Column("tc_per_density", "terrain correction's change with density, mGal per kg/m³"),
    Column("water_density", "density of the water at the station", DENSITY),
    Column("height_in_doubt", "height is far from the DEM's"),
)
HAMMER_TC = Column("tc_hammer_mgal", "Hammer correction", _MGAL)
HAMMER = (
    HAMMER_TC,
    Column("hammer_density", "rock density of the Hammer correction", DENSITY),
    Column("hammer_per_density", "Hammer correction's change with density, mGal per kg/m³"),
    Column("hammer_ground_m", "ground height of the Hammer correction", LENGTH),
    Column("hammer_geoid_m", "geoid of the Hammer correction", LENGTH),
)
HAMMER_COVERAGE = Column("hammer_coverage", "share that the DEMs cover")
ZONE = Column("zone", "zone", TEXT)
COMPARTMENT = Column("compartment", "compartment", aliases=("compartment sector",))
HEIGHT_DIFFERENCE = Column(
    "height_difference_m",
    "height difference",
    LENGTH,
    ("heightdifference difference dh dz height",),
)
ESTIMATED_TC = replace(TC, aliases=("tc correction",))
LAKE_LEVEL = Column("level_m", "lake's level", LENGTH, ("level lakelevel waterlevel",))
LAKE_DEPTH = Column("depth_m", "lake's depth", LENGTH)

# Anomalies, and what they were made with.
FREE_AIR_CORRECTION = Column("free_air_correction_mgal", "free-air correction", _MGAL)
FREE_AIR = Column("free_air_mgal", "free-air anomaly", _MGAL)
SIMPLE_BOUGUER = Column("simple_bouguer_mgal", "simple Bouguer anomaly", _MGAL)
COMPLETE_BOUGUER = Column("complete_bouguer_mgal", "complete Bouguer anomaly", _MGAL)
ISOSTATIC = Column("isostatic_mgal", "pull of the isostatic root", _MGAL)
ISOSTATIC_RESIDUAL = Column("isostatic_residual_mgal", "isostatic residual", _MGAL)
ANOMALIES = (COMPLETE_BOUGUER, SIMPLE_BOUGUER, FREE_AIR, ISOSTATIC_RESIDUAL)
BOUGUER_DENSITY = Column("bouguer_density", "density of the Bouguer anomalies", DENSITY)
BOUGUER_HEIGHT = Column("bouguer_height_m", "ground height of the Bouguer anomalies", LENGTH)
WEIGHT = Column("weight", "weight")
DISTANCE = Column("distance_m", "distance", LENGTH)

# Marine surveys.
PORT_GRAVITY = Column(
    "gravity_mgal",
    "absolute gravity",
    _MGAL,
    ("gravity absolutegravity absolute tie g",),
    (975_000, 985_000),
    "Give absolute gravity in mGal, about 980,000.",
)
PORT_READING = replace(METER_READING, aliases=("meter reading metergravity",))
TRACK_ANOMALY = replace(FREE_AIR, aliases=("freeair faa freeairanomaly",))
TRACK_GRAVITY = replace(GRAVITY, aliases=("gravity", "graobs gobs"))
CRUISE = Column("cruise", "cruise", TEXT, ("cruise cruiseid surveyid",))
TIME_ZONE = Column("timezone", "hours to add for UTC")
GRAVITY_QUALITY = Column("gra_qualco", "quality code of gravity")
SPEED = Column("speed_knots", "speed", units.SPEED, ("sog speed",))
COURSE = Column("course", "course", DEGREES, ("course cog",))

# Bodies to model.
BODY_TOP = Column("top", "top", LENGTH, ("top topheight ztop",))
BODY_BOTTOM = Column("bottom", "bottom", LENGTH, ("bottom base bottomheight zbottom",))
BODY_DENSITY = Column("density", "density", DENSITY, ("density contrast densitycontrast rho",))
BODY_RADIUS = Column("radius", "radius", LENGTH, ("radius",))
SLICE_END = Column("end_m", "slices' ends", LENGTH, ("end",))

# Fields that are only written: their labels, by quantity.
_WRITTEN = {
    TEXT: {
        "estimator": "estimator",
        "status": "status",
        "reason": "reason",
        "adjusted_loop": "loop in the adjustment",
        "from_station": "from station",
        "to_station": "to station",
        "flag": "flag",
        "start_utc": "start, UTC",
        "end_utc": "end, UTC",
        "line_a": "line a",
        "line_b": "line b",
        "levelled_line": "line in the levelling",
        "method": "method",
        "sensor": "sensor",
        "time": "time",
        "grid_status": "status in the grid",
    },
    units.NUMBER: {
        "occupations": "occupations",
        "frequency_hz": "frequency, Hz",
        "amplitude_mgal": "amplitude, mGal/√Hz",
        "level": "level",
        "is_outlier": "left out of the levelling",
        "value": "value that was gridded or plotted",
        "value_sd": "error of the value",
        "grid_value": "grid's value",
        "cv_error": "value less its prediction",
        "cv_sd": "expected error of the prediction",
        "snr": "signal to noise",
        "scale": "size against the template",
    },
    LENGTH: {
        "radius_m": "radius",
        "offset_m": "offset to the right",
        "dem_height_m": "DEM's height",
        "length_m": "length",
    },
    DURATION: {"transient_s": "time in transients", "averaging_s": "reading time"},
    DENSITY: {"density_sd": "error of the density"},
    _MGAL: {
        "boxcar_mgal": "plain mean",
        "scatter_mgal": "scatter of the samples",
        "drift_mgal": "drift",
        "residual_mgal": "residual",
        "observed_mgal": "observed difference",
        "adjusted_mgal": "adjusted difference",
        **{f"tc_{zone.lower()}_mgal": f"Hammer zone {zone}" for zone in "BCDEFGHIJKLM"},
        "normal_gravity_mgal": "normal gravity",
        "atmosphere_mgal": "atmospheric correction",
        "water_column_mgal": "water column correction",
        "slab_mgal": "Bouguer slab",
        "water_slab_mgal": "water slab",
        "curvature_mgal": "curvature correction",
        "terrain_mgal": "terrain correction as applied",
        "anomaly_sd_mgal": "error of the anomaly",
        "allan_mgal": "Allan deviation",
        "offset_mgal": "offset and drift",
        "eotvos_mgal": "Eötvös correction",
        "tilt_mgal": "tilt correction",
        "cross_coupling_mgal": "cross-coupling correction",
        "mean_free_air_mgal": "mean free-air anomaly",
        "value_a_mgal": "value on line a",
        "value_b_mgal": "value on line b",
        "misfit_mgal": "misfit",
        "levelled_misfit_mgal": "misfit after levelling",
        "shift_mgal": "line's shift",
        "levelled_mgal": "levelled value",
        "levelled_gravity_mgal": "levelled gravity",
        "filtered_mgal": "filtered value",
        "model_mgal": "model's gravity",
        "gx_mgal": "pull to the east",
        "gy_mgal": "pull to the north",
        "gz_mgal": "pull downwards",
        "size_mgal": "size of the pull",
        "peak_mgal": "peak",
    },
}


def _fields() -> dict[str, Column]:
    # Where several columns share a name, the first one here labels the field.
    read = [GRAVITY, *OTHER_CORRECTIONS, *TERRAIN, *HAMMER, *OTHER_CHANGES]
    read += [value for value in globals().values() if isinstance(value, Column)]
    written = [
        Column(name, label, quantity)
        for quantity, labels in _WRITTEN.items()
        for name, label in labels.items()
    ]
    return {column.name: column for column in reversed([*read, *written])}


FIELDS = _fields()  # by name
