"""A simulated cruise, from a path in Earth-centred axes and a platform's equation of motion."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyproj

from gravity_tc import Track
from gravity_tc.common.compat import zip_equal

START = 1_700_000_000.0
OFFSET, DRIFT = 969_000.0, 0.4  # mGal, and mGal a day
GAINS = (0.8, -3.0, 1.5, -2.0)
SPIN = 7.292115e-5
CENTRE = (179.98, -20.0)  # the lines cross the 180° meridian
LOCAL = f"+proj=aeqd +lon_0={CENTRE[0]} +lat_0={CENTRE[1]} +datum=WGS84"
# Seconds, and the turn in degrees that is made in them.
LEGS = [
    (5000, 0), (150, 90), (900, 0), (150, 90), (5600, 0), (150, 90), (2500, 0), (150, 90),
    (1900, 0), (150, 90), (4200, 0), (150, -90), (1500, 0), (150, -90), (4500, 0),
]  # fmt: skip


@dataclass
class Voyage:
    track: Track
    free_air: np.ndarray


def seamount(east, north):
    """The free-air anomaly of a point mass 9 km down, in mGal."""
    return 90 * 9000**3 / (east**2 + north**2 + 9000**2) ** 1.5


def waves(generator, count, period, width, sd):
    frequency = np.fft.rfftfreq(count)
    shape = np.exp(-(((frequency - 1 / period) / width) ** 2) / 2)
    values = np.fft.irfft(np.fft.rfft(generator.standard_normal(count)) * shape, count)
    return values * sd / values.std()


def second_difference(values):
    return np.pad(np.diff(values, 2), 1, "edge")


def platform_tilt(acceleration, period=240.0, damping=0.707):
    """A damped pendulum that leans into a steady acceleration, stepped ten times a second."""
    natural, tilt, error_sum, tilts = 2 * np.pi / period, 0.0, 0.0, []
    for lean in (acceleration / 9.79).tolist():
        for step in range(10):
            if step == 5:
                tilts.append(tilt)
            error_sum += 0.1 * (lean - tilt)
            tilt += 0.1 * (2 * damping * natural * (lean - tilt) + natural**2 * error_sum)
    return np.array(tilts)


def simulate_cruise(seed=0, legs=LEGS, coupled=True, tilt_gain=1.0):
    generator = np.random.default_rng(seed)
    turning = np.concatenate(
        [np.hanning(length) * turn / np.hanning(length).sum() for length, turn in legs]
    )
    count, heading = len(turning), np.radians(np.cumsum(turning))
    along, across = (
        np.array([np.sin(heading), np.cos(heading)]),
        np.array([np.cos(heading), -np.sin(heading)]),
    )
    path = np.cumsum(5.0 * along, axis=1) + np.array([[-2000], [-12_000]])
    path += across * waves(generator, count, 9, 0.015, 0.3) + along * waves(
        generator, count, 8, 0.015, 0.2
    )
    longitude, latitude = pyproj.Transformer.from_crs(LOCAL, 4326, always_xy=True).transform(*path)

    # The specific force beyond gravity: the path's acceleration, with Coriolis's.
    position = np.array(
        pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(
            longitude, latitude, 0 * latitude
        )
    )
    velocity = np.gradient(position, axis=1)
    force = np.array([second_difference(axis) for axis in position]) + 2 * SPIN * np.cross(
        [0, 0, 1], velocity, axis=0
    )
    lon, lat = np.radians([longitude, latitude])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0 * lon])
    level = np.array([(force * axis).sum(axis=0) for axis in (east, np.cross(up, east, axis=0))])
    normal = 978_032.67715 * (1 + 0.0052790414 * np.sin(lat) ** 2 + 0.0000232718 * np.sin(lat) ** 4)
    vertical = (normal + seamount(*path)) / 1e5 + (force * up).sum(axis=0)
    vertical += second_difference(waves(generator, count, 9, 0.02, 0.4))  # heave: 20,000 mGal

    sensed, level_reading = [], vertical
    for axis in (along, across):
        push = (level * axis).sum(axis=0)
        tilt = platform_tilt(push)
        sensed.append(1e5 * (push * np.cos(tilt) - vertical * np.sin(tilt)))
        vertical = vertical * np.cos(tilt) + push * np.sin(tilt)
    vertical = level_reading + tilt_gain * (vertical - level_reading)

    # The monitors follow the sea state, which changes over minutes and with the heading.
    monitors = [
        (1.5 + np.cos(heading - side)) * (1 + waves(generator, count, 1e9, 0.004, 0.3)) ** 2
        for side in (0.3, 1.9, 3.5, 5.0)
    ]
    seconds = np.arange(count, dtype=float)
    meter = 1e5 * vertical - OFFSET + DRIFT * seconds / 86400 + generator.normal(0, 0.5, count)
    meter -= coupled * np.dot(GAINS, monitors)
    ground = np.array(
        [(velocity * axis).sum(axis=0) for axis in (east, np.cross(up, east, axis=0))]
    )
    speed, course = np.hypot(*ground) * 3600 / 1852, np.degrees(np.arctan2(*ground)) % 360
    track = Track(
        START + seconds,
        meter,
        *sensed,
        *monitors,
        latitude,
        longitude,
        speed.round(2),
        course.round(2),
    )
    return Voyage(track, seamount(*path))


@cache
def usual_voyage():
    return simulate_cruise()


def blind(track, ahead=0.0):
    """As a meter logs it that gets no position, and whose clock is so many seconds ahead."""
    lost = np.full(len(track), np.nan)
    navigation = dict.fromkeys(("latitude", "longitude", "speed_knots", "course"), lost)
    return replace(track, seconds=track.seconds + ahead, **navigation)


def sentence(body):
    checksum = 0
    for letter in body:
        checksum ^= ord(letter)
    return f"${body}*{checksum:02X}"


def nmea_lines(track, stamp="{:%Y-%m-%dT%H:%M:%S}.120Z\t", kinds=("GGA",), talker="GP"):
    def angle(degrees, width, letters):
        whole, minutes = divmod(round(abs(degrees) * 60, 6), 60)
        return f"{whole:0{width}.0f}{minutes:09.6f},{letters[degrees < 0]}"

    lines = []
    columns = (track.latitude, track.longitude, track.speed_knots, track.course)
    clocks = track.seconds.astype("M8[s]").tolist()
    for clock, north, east, knots, course in zip(clocks, *(own.tolist() for own in columns)):
        time, place = f"{clock:%H%M%S}.00", f"{angle(north, 2, 'NS')},{angle(east, 3, 'EW')}"
        bodies = {
            "GGA": f"{time},{place},2,09,0.8,4.3,M,-33.3,M,,",
            "GLL": f"{place},{time},A,D",
            "RMC": f"{time},A,{place},{knots},{course},{clock:%d%m%y},,,D",
            "VTG": f"{course},T,,M,{knots},N,,K,D",
            "ZDA": f"{time},{clock:%d,%m,%Y},,",
        }
        before = stamp.format(clock, clock)
        lines += [f"{before}{sentence(f'{talker}{kind},{bodies[kind]}')}\n" for kind in kinds]
    return lines


def looping_cruise(count, loops, every=14, seed=0):
    """One track of loops that advance eastwards, with a value on one row in `every`.

    Returns longitude, latitude, seconds and mGal. The meter drifts by 5 mGal from start to end.
    """
    generator = np.random.default_rng(seed)
    share = np.linspace(0, 1, count)
    angle = 2 * np.pi * loops * share
    radius = 50 * count / (2 * np.pi * loops)  # a point each 50 m
    east = radius * (0.04 * angle + np.cos(angle) * (1 + 0.2 * np.sin(0.37 * angle)))
    north = radius * np.sin(angle) * (1 + 0.3 * np.cos(0.23 * angle))
    east -= east.mean()
    place = "+proj=aeqd +lon_0=-30 +lat_0=20 +datum=WGS84"
    degrees = pyproj.Transformer.from_crs(place, 4326, always_xy=True).transform(east, north)
    field = 20 * np.sin(east / 9000) * np.cos(north / 7000)
    values = field + 5 * share + generator.normal(0, 0.2, count)
    values[np.arange(count) % every > 0] = np.nan
    return (*degrees, START + 10.0 * np.arange(count), values)


def laptop_text(track):
    times = track.seconds.astype("M8[s]").astype(str)
    stamps = np.char.replace(np.char.replace(np.char.replace(times, "-", ","), "T", ","), ":", ",")
    names = (
        "meter_mgal",
        "long_mgal",
        "cross_mgal",
        "ve",
        "vcc",
        "al",
        "ax",
        "latitude",
        "longitude",
        "speed_knots",
        "course",
    )
    rows = zip_equal(*(np.nan_to_num(getattr(track, name)).tolist() for name in names), stamps)
    return "".join(
        f"9999.000000000000,{g:.12f},{long / 1000:16.12f},{cross / 1000:16.12f},  0.003210411454, "
        "53.370688000000,           20814,         5403321, 31.117220000000, "
        f"50.141118000000,{ve:16.12f},{vcc:16.12f},"
        f"{al:16.12f},{ax:16.12f},{lat:16.12f},{lon:16.12f},{speed:16.12f},{course:16.12f},  "
        f"0.319623703139,{stamp}.00,0\n"
        for g, long, cross, ve, vcc, al, ax, lat, lon, speed, course, stamp in rows
    )
