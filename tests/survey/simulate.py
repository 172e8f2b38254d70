"""Simulated dumps and networks."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from gravity_tc.common.compat import zip_equal
from gravity_tc.instruments.readings import make_readings

HEADER = """/\tCG-5 SURVEY
/\tSurvey name:   \tsimulated survey
/\tInstrument S/N:\t{meter}
/\tOperator:      \t
/\tDate:          \t2023/ 3/31
/\tTime:          \t09:00:00
/\tLONG:        \t{longitude}
/\tLAT:         \t25.6000000 S
/\tGMT DIFF.:   \t{gmt}

/\tCG-5 OPTIONS
/\tTide Correction:    {tide}
Line\t   3.000N
"""
COLUMNS = (
    "/------LINE-----STATION-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ"
    "-----TIME----DEC.TIME+DATE--TERRAIN---DATE\n"
)
START = datetime(2023, 3, 31, 9, 30)


def header(meter=40001, longitude="28.3000000 E", gmt="-2.0", tide="YES"):
    return HEADER.format(meter=meter, longitude=longitude, gmt=gmt, tide=tide)


def row(station, gravity, when=START, line=3, tide=0.05, dated=True):
    serial = 44_984 + (when - datetime(2023, 3, 31)) / timedelta(1)
    return (
        (
            f"{line:10.7f} {station:11.7f}   27.5000 {gravity:10.3f} 0.031   -1.5    2.5 0.54 "
            f"{tide:6.3f}  60   0 {when:%H:%M:%S} {serial:15.5f}    0.0000"
        )
        + f"  {when:%Y/%m/%d}" * dated
        + "\n"
    )


def small_dump(**settings):
    """Base 100; stations 7, 8 and 51.1 at +1.5, -2.25 and +10 mGal; drift 0.06 mGal/h."""
    visits = ((100, 0), (7, 1.5), (8, -2.25), (51.1, 10), (100, 0))
    rows = [
        row(name, 4000 + value + 0.01 * n, START + timedelta(minutes=10 * n))
        for n, (name, value) in enumerate(visits)
    ]
    return header(**settings) + COLUMNS + "".join(rows)


def readings_of(visits, meter="A", start=START, step=20, **columns):
    """One reading for each (station, gravity), `step` minutes apart."""
    times = [start + timedelta(minutes=step * n) for n in range(len(visits))]
    names, gravity = zip_equal(*visits)
    given = {
        "meter": meter,
        "se_mgal": 0.002,
        "tide_source": "meter",
        "source": "test, line 1",
    } | columns
    return make_readings(times, station=names, gravity_mgal=gravity, **given)


@dataclass
class Survey:
    truth: dict
    rows: list = field(default_factory=list)  # meter, station, time, gravity
    blunders: set = field(default_factory=set)  # times
    tares: list = field(default_factory=list)

    def readings(self):
        meter, station, time, gravity = zip_equal(*self.rows)
        return make_readings(
            time,
            meter=meter,
            station=station,
            gravity_mgal=gravity,
            se_mgal=0.003,
            tide_source="meter",
        )


def simulate_network(seed, stations=60, days=12, faults=True, noise=0.006, bow=0.0, scales=(1, 1)):
    """Two meters. Each day is a loop from the base through 20 stations, with a visit between."""
    generator = np.random.default_rng(seed)
    survey = Survey(
        {str(n): 980_000 + generator.uniform(-60, 60) * bool(n) for n in range(stations + 1)}
    )
    queue = np.concatenate(
        [generator.permutation(stations) + 1 for _ in range(days * 20 // stations + 1)]
    )
    for day in range(days):
        meter, route = day % 2, queue[20 * day : 20 * day + 20].tolist()
        offset, rate = generator.uniform(3000, 6000), generator.normal(0, 0.03)
        start = datetime(2024, 6, 1 + day, 19 if day % 4 == 1 else 7)  # some run through midnight
        for number, station in enumerate([0, *route[:10], 0, *route[10:], 0]):
            hours, error = number * 0.35, generator.normal(0, noise)
            when = start + timedelta(hours=hours)
            if faults and day == 4 and number == 14:
                offset += 0.25
                survey.tares.append(when)
            is_blunder = faults and (day, number) in ((1, 5), (7, 16), (10, 3))
            error += is_blunder * generator.choice([-1, 1]) * generator.uniform(0.08, 2)
            for repeat in range(3):
                value = (
                    (survey.truth[str(station)] - 980_000) * scales[meter]
                    + offset
                    + rate * hours
                    + bow * hours**2
                )
                moment = when + timedelta(minutes=repeat - 1)
                survey.rows.append(
                    ("AB"[meter], str(station), moment, value + error + generator.normal(0, 0.003))
                )
                survey.blunders |= {moment} if is_blunder else set()
    return survey
