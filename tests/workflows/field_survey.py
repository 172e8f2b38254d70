"""Sound simulated land surveys, written as the files that a surveyor brings home.

No formula here comes from the library. `simulate` gives a survey as its records say it, beside
the truth. A mistake edits those records, and `run` writes and processes them.
"""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from pyproj import Transformer

import gravity_tc as gt
from tests.grounds import write_raster

KINDS = ("cg5", "cg5 with gps", "cg6", "sheet", "sheet with tide", "counter")
DEGREE = 111_195.0  # m
FOOT = 0.3048  # m
GRADIENT = 0.3086  # mGal/m
SLAB = 0.1119  # mGal/m, for 2670 kg/m³
SETUP_SD = 0.005  # mGal, as the adjustment states by default
DURATION = 60  # s
ALLOWANCE = 0.02  # mGal, beyond three stated standard deviations
GEOGRAPHIC_HEADINGS = (
    ("station", "longitude", "latitude", "height_m"),
    ("Name", "Lon", "Lat", "Elevation"),
    ("Point ID", "Longitude (deg)", "Latitude (deg)", "Orthometric height (m)"),
    ("STN", "LONG", "LAT", "Elev (ft)"),
)
PROJECTED_HEADINGS = (
    ("station", "easting", "northing", "height"),
    ("Point", "Easting (m)", "Northing (m)", "Elevation (m)"),
    ("Station", "X", "Y", "RL"),
    ("Site", "UTM_E", "UTM_N", "elevation_ft"),
)


def normal_gravity(latitude):
    """The 1980 series, in mGal."""
    square = math.sin(math.radians(latitude)) ** 2
    return 978_032.677 * (1 + 0.0052790414 * square + 2.32718e-5 * square**2 + 1.262e-7 * square**3)


def _series(terms, centuries, wave):
    return sum(size * wave(math.radians(phase + rate * centuries)) for size, phase, rate in terms)


def _moon(days):
    """Ecliptic longitude and latitude in degrees, and distance in metres: the largest terms."""
    centuries = days / 36_525
    in_longitude = (
        (6.289, 134.96, 477_198.87),
        (-1.274, 259.26, -413_335.36),
        (0.658, 235.70, 890_534.22),
        (0.214, 269.93, 954_397.74),
        (-0.186, 357.53, 35_999.05),
        (-0.114, 186.54, 966_404.03),
    )
    in_latitude = (
        (5.128, 93.27, 483_202.02),
        (0.281, 228.24, 960_400.89),
        (-0.278, 318.31, 6_003.15),
        (-0.173, 217.57, -407_332.21),
    )
    in_parallax = (
        (0.0518, 134.96, 477_198.87),
        (0.0095, 259.26, -413_335.36),
        (0.0078, 235.70, 890_534.22),
        (0.0028, 269.93, 954_397.74),
    )
    longitude = 218.32 + 481_267.881 * centuries + _series(in_longitude, centuries, math.sin)
    parallax = 0.9508 + _series(in_parallax, centuries, math.cos)
    distance = 6_378_140 / math.sin(math.radians(parallax))
    return longitude, _series(in_latitude, centuries, math.sin), distance


def _sun(days):
    anomaly = math.radians(357.529 + 0.98560028 * days)
    longitude = 280.459 + 0.98564736 * days + 1.915 * math.sin(anomaly)
    return longitude, 0.0, 1.495979e11 * (1.00014 - 0.01671 * math.cos(anomaly))


def _direction(longitude, latitude):
    east = math.radians(longitude)
    north = math.radians(latitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def tide(utc, longitude, latitude):
    """The correction to add to a reading, in mGal, on an elastic Earth. Good to about 2 µGal."""
    days = (utc - datetime(2000, 1, 1, 12)).total_seconds() / 86_400
    x, y, z = _direction(280.4606 + 360.98564737 * days + longitude, latitude)
    tilt = math.radians(23.437)
    zenith = x, y * math.cos(tilt) + z * math.sin(tilt), z * math.cos(tilt) - y * math.sin(tilt)
    radius = 6_378_137 * (1 - z**2 / 298.257)
    lift = 0.0
    for mass, (east, north, distance) in ((4.9028e12, _moon(days)), (1.32712e20, _sun(days))):
        cosine = sum(a * b for a, b in zip(zenith, _direction(east, north)))
        # The body's upward pull here, less that at the Earth's centre.
        apart = math.sqrt(distance**2 + radius**2 - 2 * distance * radius * cosine)
        lift += mass * ((distance * cosine - radius) / apart**3 - cosine / distance**2)
    return 1.16 * lift * 1e5


def wrapped(longitude):
    return (longitude + 180) % 360 - 180


@dataclass
class Site:
    """A place with rolling ground. Slopes of a few per cent leave the slab almost exact."""

    longitude: float
    latitude: float
    level: float
    waves: list  # of height, eastward and northward wavenumber, and phase

    @property
    def utm(self):
        return (32_600 if self.latitude > 0 else 32_700) + int((self.longitude + 180) // 6) + 1

    @property
    def parallel_degree(self):
        return DEGREE * math.cos(math.radians(self.latitude))

    def degrees(self, east, north):
        return wrapped(self.longitude + east / self.parallel_degree), self.latitude + north / DEGREE

    def height(self, longitude, latitude):
        east = wrapped(longitude - self.longitude) * self.parallel_degree
        north = (latitude - self.latitude) * DEGREE
        hills = (size * np.sin(a * east + b * north + phase) for size, a, b, phase in self.waves)
        return self.level + sum(hills)


@dataclass
class Mark:
    """A station as it truly is."""

    name: str
    line: int
    east: float
    north: float
    longitude: float
    latitude: float
    height: float
    gravity: float


@dataclass
class Reading:
    """A row of a dump or a sheet."""

    meter: str
    day: int
    setup: int
    station: str
    line: int
    clock: datetime
    gravity: float  # mGal, with `tide` added
    tide: float
    error: float  # the standard error
    tilt: float
    height: float  # of the instrument
    longitude: float  # by the meter's GPS
    latitude: float


@dataclass
class Row:
    """A row of the station table, in the table's units."""

    name: str
    x: float
    y: float
    height: float


@dataclass
class Known:
    """A row of the table of ties."""

    name: str
    gravity: float
    sd: float


@dataclass
class Survey:
    seed: int
    site: Site
    spacing: float
    extent: float
    marks: dict[str, Mark]
    base: str
    kind: str
    zone: int  # hours by which civil time is ahead of UTC
    clock_ahead: int  # of UTC, in hours
    stated_ahead: int  # what a dump's GMT DIFF. says of that
    meter_place: tuple[float, float]  # the longitude and latitude that were keyed in
    has_heights: bool  # of the instrument
    readings: list[Reading] = field(default_factory=list)
    tide_is_on: bool = True
    time_heading: str = "time_utc"
    utc_offset: float | None = None
    counter_factor: float = 1.0  # mGal for each unit of the counter
    calibration: list[list[float]] = field(default_factory=list)
    headings: tuple[str, ...] = ()
    separator: str = ","
    crs: str | None = None
    table: list[Row] = field(default_factory=list)
    ties: list[Known] = field(default_factory=list)
    dem_is_projected: bool = True
    dem_cell: float = 30.0
    dem_shift: tuple[float, float] = (0.0, 0.0)  # of its corner, in cells
    edit_dem: Callable | None = None  # takes and returns its heights
    edit_files: Callable | None = None  # changes the texts of the readings' files, by name
    terrain: dict = field(default_factory=dict)
    corrections: dict = field(default_factory=dict)

    @property
    def days(self):
        return len({reading.day for reading in self.readings})

    @property
    def meters(self):
        return list(dict.fromkeys(reading.meter for reading in self.readings))

    @property
    def is_typed(self):
        return not self.kind.startswith("cg")

    @property
    def height_unit(self):
        return FOOT if "ft" in self.headings[3] else 1.0

    def __str__(self):
        return (
            f"{self.kind}, {len(self.marks)} stations {self.spacing:.0f} m apart, "
            f"{self.days} days, {len(self.meters)} meters, {len(self.ties)} ties, "
            f"at {self.site.longitude:.0f}, {self.site.latitude:.0f}"
        )


def pick(random, choices):
    return choices[random.integers(len(choices))]


def _layout(random, count, spacing):
    """The line, easting and northing of each station, in the order of a walk through them."""
    if random.random() < 0.5:
        lines = max(random.integers(2, 5), math.ceil(count / 13))
        lines = min(lines, count // 4)
        gap = random.uniform(1, 2.5)
        scatter = 0.02
    else:
        lines = round(math.sqrt(count))
        gap = 1.0
        scatter = 0.3
    length = math.ceil(count / lines)
    line, along = np.divmod(np.arange(count), length)
    along = np.where(line % 2, length - 1 - along, along)
    places = along + 1j * gap * line + random.uniform(-scatter, scatter, (count, 2)) @ [1, 1j]
    places = (places - places.mean()) * spacing * np.exp(2j * np.pi * random.random())
    return line + 1, places.real, places.imag


def _site(random, extent):
    waves = []
    for _ in range(4):
        wavelength = extent * random.uniform(0.6, 2.5)
        size = min(random.uniform(0.01, 0.03) * wavelength / (2 * np.pi), 40)
        wavenumber = 2 * np.pi / wavelength * np.exp(2j * np.pi * random.random())
        waves.append((size, wavenumber.real, wavenumber.imag, random.uniform(0, 2 * np.pi)))
    level = sum(wave[0] for wave in waves) + 10 + 2500 * random.random() ** 2
    return Site(random.uniform(-180, 180), random.uniform(-56, 70), level, waves)


def _marks(random, site, layout, extent, names, roughness):
    """The anomaly is an isostatic level, a regional slope and one buried body."""
    level = -0.07 * site.level + random.normal(0, 25)
    slope = random.normal(0, 0.0007, 2)  # mGal/m
    depth = extent * random.uniform(0.15, 0.4)
    peak = random.uniform(-1, 1) * min(0.004 * depth, 12)
    centre = random.uniform(-0.25, 0.25, 2) * extent
    marks = {}
    for name, line, east, north in zip(names, *layout):
        longitude, latitude = site.degrees(east, north)
        height = site.height(longitude, latitude) + random.normal(0, roughness)
        body = peak / (1 + (math.dist(centre, (east, north)) / depth) ** 2) ** 1.5
        anomaly = level + slope @ (east, north) + body
        gravity = normal_gravity(latitude) - (GRADIENT - SLAB) * height + anomaly
        marks[name] = Mark(name, int(line), east, north, longitude, latitude, height, gravity)
    return marks


def _names(random, kind, lines):
    """A CG-5's keypad has only digits."""
    form = "{}" if kind == "cg5" else pick(random, ("{}", "S{}", "GP-{}"))
    names = [form.format(1000 * line + 10 + index) for index, line in enumerate(lines)]
    base = "9000" if kind == "cg5" else pick(random, ("9000", "BASE", "BM7"))
    names[random.integers(len(names))] = base
    return names, base


def _route(random, base, new, earlier):
    """A day's set-ups: the base at each end and up to twice between, and some repeats."""
    stops = list(new)
    if earlier:
        stops.insert(0, pick(random, earlier))
    stops += [str(name) for name in random.permutation(new[:-1])[: 1 + len(new) // 8]]
    route = []
    for part in np.array_split(stops, min(random.integers(1, 4), len(stops) // 2)):
        route += [base, *map(str, part)]
    return [*route, base]


def _read_day(random, survey, meter, day, start, route, zero, drift):
    """Add one meter's day. `zero` is the gravity at which it reads 0, and `drift` is in mGal/h."""
    repeats = random.integers(1, 4) if survey.is_typed else random.integers(2, 5)
    usual_error = random.uniform(0.002, 0.005)
    speed = 1.0 if survey.spacing < 100 else 11.0  # m/s, on foot or by car
    pace = min(random.uniform(300, 1200), 6 * 3600 / len(route))  # s, to pack up and to level
    utc = start
    last = survey.marks[route[0]]
    for name in route:
        mark = survey.marks[name]
        travel = math.dist((mark.east, mark.north), (last.east, last.north)) / speed
        utc += timedelta(seconds=round(travel + pace * random.uniform(0.7, 1.3)))
        last = mark
        height = round(random.uniform(0.15, 0.45), 3) if survey.has_heights else 0.0
        felt = mark.gravity - zero - GRADIENT * height + random.normal(0, SETUP_SD)
        fix = np.array([mark.east, mark.north]) + random.normal(0, 2.5, 2)
        setup = len(survey.readings)
        for _ in range(repeats):
            error = usual_error * random.uniform(0.85, 1.15)
            hours = (utc - start).total_seconds() / 3600
            raw = felt + drift * hours - tide(utc, mark.longitude, mark.latitude)
            applied = tide(utc, *survey.meter_place) if survey.tide_is_on else 0.0
            # A CG-5 takes one fix for each set-up, and a CG-6 one for each reading.
            wander = random.normal(0, 1.0, 2) * (survey.kind == "cg6")
            reading = Reading(
                meter,
                day,
                setup,
                name,
                mark.line,
                utc + timedelta(hours=survey.clock_ahead),
                raw + applied + random.normal(0, error),
                applied,
                error,
                random.normal(0, 3),
                height,
                *survey.site.degrees(*(fix + wander)),
            )
            survey.readings.append(reading)
            utc += timedelta(seconds=DURATION + 6)


def _read(random, survey):
    others = [name for name in survey.marks if name != survey.base]
    days = min(max(random.integers(1, 5), math.ceil(len(others) / 18)), len(others) // 4)
    two_meters = survey.kind != "counter" and random.random() < 0.35
    meters = [str(40_000 + number) for number in random.permutation(2000)[: 1 + two_meters]]
    side_by_side = random.random() < 0.5
    zeros = survey.marks[survey.base].gravity - random.uniform(2200, 5500, 2)
    drifts = random.normal(0, 0.015, 2)
    date = datetime(2012, 1, 1) + timedelta(days=int(random.integers(13 * 365)))
    earlier = []
    for day, part in enumerate(np.array_split(others, days)):
        new = [str(name) for name in part]
        half = len(new) // 2
        shares = (
            [new[: half + 1], new[half - 1 :]] if two_meters and not side_by_side else [new] * 2
        )
        for meter, share, zero, drift in zip(meters, shares, zeros, drifts):
            start = date + timedelta(minutes=int(random.integers(450, 600)) - 60 * survey.zone)
            route = _route(random, survey.base, share, earlier)
            since = 24 * day * drift + random.normal(0, 0.03)
            rate = drift + random.normal(0, 0.003)
            _read_day(random, survey, meter, day, start, route, zero - since, rate)
        earlier += new
        date += timedelta(days=pick(random, (1, 1, 1, 2, 3)))


def _transformer(site):
    return Transformer.from_crs(4326, site.utm, always_xy=True)


def _tabulate(random, survey):
    marks = list(survey.marks.values())
    x = [mark.longitude for mark in marks]
    y = [mark.latitude for mark in marks]
    survey.headings = pick(random, GEOGRAPHIC_HEADINGS)
    if random.random() < 0.5:
        survey.headings = pick(random, PROJECTED_HEADINGS)
        survey.crs = f"EPSG:{survey.site.utm}"
        x, y = _transformer(survey.site).transform(x, y)
    survey.separator = pick(random, ",,;\t")
    for mark, *place in zip(marks, x, y):
        height = (mark.height + random.normal(0, 0.015)) / survey.height_unit
        survey.table.append(Row(mark.name, *place, height))

    by_difference = sorted(marks, key=lambda m: -abs(m.gravity - survey.marks[survey.base].gravity))
    tied = [survey.marks[survey.base], by_difference[0], by_difference[len(marks) // 2]]
    for mark in tied[: pick(random, (0, 0, 1, 1, 2, 3))]:
        sd = pick(random, (0.005, 0.01, 0.02))
        survey.ties.append(Known(mark.name, mark.gravity + random.normal(0, sd), sd))


def simulate(seed):
    """A survey with nothing wrong in it."""
    random = np.random.default_rng(seed)
    kind = pick(random, KINDS)
    spacing = 5 * 400 ** random.random()
    layout = _layout(random, int(random.integers(10, 51)), spacing)
    extent = 2 * float(np.hypot(layout[1], layout[2]).max())
    site = _site(random, extent)
    cell = next((cell for cell in (2.0, 5.0, 10.0, 30.0) if extent < 100 * cell), 90.0)
    names, base = _names(random, kind, layout[0])
    zone = round(site.longitude / 15) + pick(random, (0, 0, 1))
    ahead = zone if kind != "cg6" and random.random() < 0.5 else 0
    survey = Survey(
        seed=seed,
        site=site,
        spacing=spacing,
        extent=extent,
        marks=_marks(random, site, layout, extent, names, roughness=0.015 * cell),
        base=base,
        kind=kind,
        zone=zone,
        clock_ahead=ahead,
        stated_ahead=ahead,
        meter_place=(round(site.longitude, 2), round(site.latitude, 2)),
        has_heights=not kind.startswith("cg5") and random.random() < 0.7,
        tide_is_on=kind not in ("sheet", "counter"),
        dem_is_projected=random.random() < 0.6,
        dem_cell=cell,
        terrain={"radius_outer": 20 * cell, "tolerance": 10.0, "engine": "numpy"},
    )
    if survey.is_typed and ahead:
        survey.time_heading = "time"
        survey.utc_offset = ahead
    if kind == "counter":
        factor = random.uniform(1.01, 1.07)
        survey.counter_factor = factor
        survey.calibration = [[step, step * factor, factor] for step in range(0, 7001, 100)]
    _read(random, survey)
    _tabulate(random, survey)
    return survey


def _cg5_text(survey, readings):
    longitude, latitude = survey.meter_place
    first = readings[0].clock
    has_gps = survey.kind == "cg5 with gps"
    columns = "/-------LAT--------LONG" if has_gps else "/------LINE-----STATION"
    lines = [
        "/\tCG-5 SOFTWARE VER.:  4.2",
        "/\tCG-5 SURVEY",
        "/\tSurvey name:   \tsimulated",
        f"/\tInstrument S/N:\t{readings[0].meter}",
        f"/\tDate:          \t{first.year}/{first.month:2}/{first.day:2}",
        f"/\tTime:          \t{first:%H:%M:%S}",
        f"/\tLONG:        \t{abs(longitude):.7f} {'E' if longitude >= 0 else 'W'}",
        f"/\tLAT:         \t{abs(latitude):.7f} {'N' if latitude >= 0 else 'S'}",
        "/\tZONE:        \t0",
        f"/\tGMT DIFF.:   \t{-survey.stated_ahead:.1f}",
        "",
        "/\tCG-5 OPTIONS",
        f"/\tTide Correction:    {'YES' if survey.tide_is_on else 'NO'}",
        "/\tCont. Tilt:         YES",
        "/\tAuto Rejection:     YES",
        "/\tTerrain Corr.:       NO",
        "/\tSeismic Filter:     YES",
        "/\tRaw Data:            NO",
        f"{columns}-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ-----TIME----"
        "DEC.TIME+DATE--TERRAIN---DATE",
    ]
    setup = None
    for row in readings:
        if has_gps and row.setup != setup:
            lines.append(f"/\tNote:   \t{row.station}")
        setup = row.setup
        if has_gps:
            start = f"{row.latitude:.7f}  {row.longitude:.7f}"
        else:
            start = f"{row.line:10.7f}  {float(row.station):.7f}"
        serial = (row.clock - datetime(1900, 1, 31)).total_seconds() / 86_400
        lines.append(
            f"{start}   21.5000 {row.gravity:10.3f} {row.error * DURATION**0.5:.3f} "
            f"{row.tilt:6.1f} {-row.tilt / 2:6.1f} 0.55 {row.tide:.3f} {DURATION:3}   0 "
            f"{row.clock:%H:%M:%S}     {serial:.5f}    0.0000  {row.clock:%Y/%m/%d}"
        )
    return lines


def _cg6_text(survey, readings):
    longitude, latitude = survey.meter_place
    headings = (
        "/Station Date Time CorrGrav Line StdDev StdErr RawGrav X Y SensorTemp TideCorr TiltCorr "
        "TempCorr DriftCorr MeasurDur InstrHeight LatUser LonUser ElevUser LatGPS LonGPS ElevGPS "
        "Corrections[drift-temp-na-tide-tilt]"
    )
    lines = [
        "/\t\tCG-6 Survey",
        "/\t\tSurvey Name:\tsimulated",
        f"/\t\tInstrument Serial Number:\t{readings[0].meter:0>15}",
        f"/\t\tCreated:\t{readings[0].clock:%Y-%m-%d %H:%M:%S}",
        "/",
        headings.replace(" ", "\t"),
    ]
    for row in readings:
        raw = row.gravity - row.tide * survey.tide_is_on
        # A hand-held fix is some metres out in height.
        elevation = survey.site.height(row.longitude, row.latitude) + 6 * math.sin(row.setup)
        text = (
            f"{row.station} {row.clock:%Y-%m-%d %H:%M:%S} {row.gravity:.4f} {row.line} "
            f"{row.error * DURATION**0.5:.4f} {row.error:.4f} {raw:.4f} {row.tilt:.1f} "
            f"{-row.tilt / 2:.1f} 0.5000 {row.tide:.4f} 0.0000 0.0000 0.0000 {DURATION} "
            f"{row.height:.3f} {latitude:.6f} {longitude:.6f} {survey.site.level:.2f} "
            f"{row.latitude:.6f} {row.longitude:.6f} {elevation:.1f} 110{survey.tide_is_on:d}1"
        )
        lines.append(text.replace(" ", "\t"))
    return lines


def _sheet_text(survey, readings):
    value = "counter" if survey.kind == "counter" else "gravity_mgal"
    columns = {
        "station": [row.station for row in readings],
        "meter": [row.meter for row in readings],
        survey.time_heading: [f"{row.clock:%Y-%m-%d %H:%M:%S}" for row in readings],
        value: [f"{row.gravity / survey.counter_factor:.3f}" for row in readings],
        "se_mgal": [f"{row.error:.4f}" for row in readings],
    }
    if survey.tide_is_on:
        columns["tide_mgal"] = [f"{row.tide:.3f}" for row in readings]
    if survey.has_heights:
        columns["instrument_height_m"] = [f"{row.height:.3f}" for row in readings]
    return [",".join(columns), *map(",".join, zip(*columns.values()))]


def _write(path, lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def _write_readings(survey, folder):
    """One sheet, or a dump for each meter and day. No file's name could name a mistake."""
    if survey.is_typed:
        files = {"f1.csv": _sheet_text(survey, survey.readings)}
    else:
        dumps = {}
        for row in survey.readings:
            dumps.setdefault((row.day, row.meter), []).append(row)
        text = _cg6_text if survey.kind == "cg6" else _cg5_text
        files = {f"f{n}.txt": text(survey, rows) for n, rows in enumerate(dumps.values(), 1)}
    if survey.edit_files:
        survey.edit_files(files)
    return [_write(folder / name, lines) for name, lines in files.items()]


def _write_table(survey, folder):
    digits = 3 if survey.crs else 8
    rows = [
        (row.name, f"{row.x:.{digits}f}", f"{row.y:.{digits}f}", f"{row.height:.3f}")
        for row in survey.table
    ]
    lines = [survey.separator.join(row) for row in (survey.headings, *rows)]
    if survey.separator == ";":
        lines[1:] = [line.replace(".", ",") for line in lines[1:]]
    return _write(folder / "p.csv", lines)


def _write_dem(survey, folder):
    site = survey.site
    size = 2 * math.ceil(0.51 * survey.extent / survey.dem_cell) + 50
    steps = np.arange(size) - (size - 1) / 2
    if survey.dem_is_projected:
        transformer = _transformer(site)
        x, y = transformer.transform(site.longitude, site.latitude)
        width = depth = survey.dem_cell
    else:
        x, y = site.longitude, site.latitude
        width = survey.dem_cell / site.parallel_degree
        depth = survey.dem_cell / DEGREE
    places = np.meshgrid(x + steps * width, y - steps * depth)
    if survey.dem_is_projected:
        places = transformer.transform(*places, direction="INVERSE")
    noise = np.random.default_rng(survey.seed).normal(0, 0.005 * survey.dem_cell, (size, size))
    heights = site.height(*places) + noise
    if survey.edit_dem:
        heights = survey.edit_dem(heights)
    left = x + (survey.dem_shift[0] - size / 2) * width
    top = y + (survey.dem_shift[1] + size / 2) * depth
    crs = f"EPSG:{site.utm if survey.dem_is_projected else 4326}"
    return write_raster(folder / "g.tif", heights, (left, width, 0, top, 0, -depth), crs)


class _Warnings(gt.Feedback):
    def __init__(self):
        self.messages = []

    def warn(self, message):
        self.messages.append(str(message))


def _process(survey, folder, feedback):
    calibration = None
    if survey.calibration:
        rows = [f"{step},{mgal:.3f},{factor:.6f}" for step, mgal, factor in survey.calibration]
        calibration = _write(
            folder / "c.csv", ["counter_reading,value_mgal,interval_factor", *rows]
        )
    readings = gt.read_readings(
        _write_readings(survey, folder),
        utc_offset=survey.utc_offset,
        calibration=calibration,
        feedback=feedback,
    )
    stations = gt.read_stations(_write_table(survey, folder), crs=survey.crs, feedback=feedback)
    ties = None
    if survey.ties:
        rows = [f"{tie.name},{tie.gravity:.3f},{tie.sd}" for tie in survey.ties]
        path = _write(folder / "k.csv", ["station,gravity_mgal,sd_mgal", *rows])
        ties = gt.read_ties(path, feedback=feedback)
    return gt.survey_to_map(
        readings,
        stations,
        ties,
        gt.Terrain(dem_inner=_write_dem(survey, folder), **survey.terrain),
        adjustment=gt.Adjustment(corrections=gt.Corrections(**survey.corrections)),
        gridding=gt.Gridding(cell_size=survey.extent / 25),
        base=None if ties else survey.base,
        feedback=feedback,
    )


@dataclass
class Run:
    """What the user is told. Each mapping has a value and its sd in mGal, by station."""

    messages: list[str]  # the warnings, and then any refusal
    gravity: dict[str, tuple[float, float]] = field(default_factory=dict)
    anomaly: dict[str, tuple[float, float]] = field(default_factory=dict)


def run(survey):
    """Write the survey's files, and take them to a map through the public library."""
    feedback = _Warnings()
    result = None
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = _process(survey, Path(folder), feedback)
        except gt.InputError as refusal:
            feedback.warn(f"Refused: {refusal}")
    messages = [message.replace(folder, "") for message in feedback.messages]
    if result is None:
        return Run(messages)
    network = result.network
    anomalies = result.anomalies
    names = [str(name) for name in network.stations.name]
    # The terrain's error would excuse a mistake that it has nothing to do with.
    own_sd = np.sqrt(anomalies.anomaly_sd_mgal**2 - np.nan_to_num(result.terrain.tc_sd_mgal) ** 2)
    return Run(
        messages,
        dict(zip(names, zip(network.gravity_mgal, network.gravity_sd_mgal))),
        dict(zip(names, zip(anomalies.complete_bouguer_mgal, own_sd))),
    )


def misses(found, expected):
    """The error of each expected value that is beyond its stated errors. NaN if it is missing."""
    errors = {}
    for name, right in expected.items():
        value, sd = found.get(name, (math.nan, 0.0))
        if not abs(value - right) <= 3 * np.nan_to_num(sd) + ALLOWANCE:
            errors[name] = float(value - right)
    return errors


def true_gravity(survey):
    """By station. Without ties, it is relative to the base."""
    zero = 0.0 if survey.ties else survey.marks[survey.base].gravity
    return {name: mark.gravity - zero for name, mark in survey.marks.items()}
