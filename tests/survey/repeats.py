"""Simulated repeat surveys: the same marks, read on two visits with errors of their own."""

from datetime import datetime, timedelta

import numpy as np

import gravity_tc as gt
from gravity_tc.instruments.readings import make_readings
from tests.conftest import Log

STATIONS = 24
PLANTED = 0.020  # mGal


def star_routes(generator):
    """Each day reads eight stations twice, between visits to the base."""
    for own in np.split(np.arange(1, STATIONS + 1), 3):
        yield [0, *own, 0, *generator.permutation(own), 0]


def chain_routes(_):
    """Each day goes out and back from the last station of the day before."""
    for start in range(0, STATIONS, 6):
        own = list(range(start, start + 7))
        yield own + own[-2::-1]


def rows_of_visit(gravity, generator, routes=star_routes, noise=0.005, year=2023):
    rows = []
    for day, route in enumerate(routes(generator)):
        offset = generator.uniform(2000, 4000)
        rate = generator.normal(0, 0.02)
        for number, station in enumerate(route):
            hours = 0.3 * number
            value = gravity[station] + offset + rate * hours + generator.normal(0, noise)
            rows.append(
                (str(station), datetime(year, 6, 1 + day, 8) + timedelta(hours=hours), value)
            )
    return rows


def visit(gravity, generator, ties=None, **design):
    station, time, value = zip(*rows_of_visit(gravity, generator, **design))
    readings = make_readings(
        time, station=station, gravity_mgal=value, meter="A", se_mgal=0.001, tide_source="meter"
    )
    return gt.adjust_network(readings, ties, base="0", feedback=Log())


def two_visits(seed, changed=(5,), absolute_sd=0.0, **design):
    """Stations "0" to "24". Those that have `changed` have gained 20 µGal."""
    generator = np.random.default_rng(seed)
    before = np.append(0, generator.uniform(-10, 10, STATIONS))
    after = before + PLANTED * np.isin(np.arange(STATIONS + 1), changed)

    def ties():
        measured = 980_000 + generator.normal(0, absolute_sd)
        return {"0": gt.Tie(measured, absolute_sd)} if absolute_sd else None

    return [visit(own, generator, ties=ties(), **design) for own in (before, after)]


def score(seeds, reference=None, absolute=False, **design):
    """The planted changes as they were found, whether each was significant, and the others'."""
    found = []
    detected = []
    alarms = []
    for seed in seeds:
        earlier, later = two_visits(seed, **design)
        settings = gt.Comparing(absolute=absolute)
        result = gt.compare_surveys(earlier, later, settings, reference=reference, feedback=Log())
        is_planted = result.stations.name == "5"
        found.append(result.change_mgal[is_planted][0])
        detected.append(result.significant[is_planted][0])
        alarms.extend(result.significant[~is_planted & (result.change_sd_mgal > 0)])
    return np.array(found), np.array(detected), np.array(alarms)
