"""Which station, which meter and which loop a reading belongs to."""

from datetime import timedelta

import numpy as np
import pytest

from gravity_tc import Adjustment, Corrections, InputError, Stations, adjust_network
from gravity_tc.common.compat import zip_equal
from gravity_tc.instruments.readings import join_readings
from gravity_tc.survey.identity.aliases import aliases_from_table, aliases_from_text, as_mapping
from gravity_tc.tables import Table
from tests.conftest import Log
from tests.survey.simulate import START, readings_of

DAY = timedelta(days=1)
NORTH = 1 / 111_195  # degrees in a metre


def adjust(readings, log, stations=None, base="B", **settings):
    settings.setdefault("corrections", Corrections(tide="none"))
    network = adjust_network(
        readings, None, stations, Adjustment(**settings), base=base, feedback=log
    )
    return dict(zip_equal(network.stations.name, network.gravity_mgal)), network


def on_lines(*visits, **columns):
    return readings_of([visit[1:] for visit in visits], line=[v[0] for v in visits], **columns)


def with_gps(*visits, **columns):
    """Each visit is a name, a reading, and metres north."""
    latitude = [45 + NORTH * visit[2] for visit in visits]
    pairs = [visit[:2] for visit in visits]
    return readings_of(pairs, gps_longitude=10.0, gps_latitude=latitude, **columns)


def table_of(**north):
    latitude = 45 + NORTH * np.array(list(north.values()))
    return Stations(np.full(len(north), 10.0), latitude, 100.0, list(north))


RESTARTING = [
    *[("1", "B", 0), ("1", "1", 1), ("1", "2", 2), ("1", "B", 0)],
    *[("2", "B", 0), ("2", "1", 1.4), ("2", "2", 2.9), ("2", "3", 3), ("2", "B", 0)],
]


def test_numbers_that_restart_are_kept_apart_but_the_base_is_not(log):
    found, _ = adjust(on_lines(*RESTARTING), log)
    assert found == pytest.approx({"B": 0, "1/1": 1, "1/2": 2, "2/1": 1.4, "2/2": 2.9, "2/3": 3})
    assert log.warned("start again on each line", "MATCH")
    assert len(log.warnings) == 1


def test_the_user_can_overrule_the_split(log):
    assert list(adjust(on_lines(*RESTARTING), log, match="station")[0]) == ["B", "1", "2", "3"]


@pytest.mark.parametrize("lines", [2, 3, 8])
def test_lines_that_are_only_days_split_nothing(lines):
    splits = 0
    for seed in range(30):
        random = np.random.default_rng(seed)
        names = ["B", *"1234"[: 2 + seed % 3], "B"]
        days = [
            on_lines(
                *[(str(day), name, ord(name) + random.normal(0, 0.006)) for name in names],
                start=START + day * DAY,
            )
            for day in range(lines)
        ]
        splits += len(adjust(join_readings(days), Log())[0]) > len(set(names))
    assert splits == 0


def test_one_blunder_is_not_a_restart(log):
    visits = [(line, name, ord(name)) for line in "12" for name in "B123B"]
    visits[7] = ("2", "2", 51.0)
    assert len(adjust(on_lines(*visits), log)[0]) == 4


def test_a_table_may_name_stations_as_line_and_number(log):
    stations = table_of(**{"B": 0, "1/1": 100, "1/2": 200, "2/1": 300, "2/2": 400, "2/3": 500})
    found, network = adjust(on_lines(*RESTARTING), log, stations)
    assert found["2/2"] == pytest.approx(2.9)
    assert list(network.table_row) == [0, 1, 2, 3, 4, 5]
    assert not log.warnings


def test_a_name_that_was_not_changed_is_split_by_the_gps(log):
    readings = with_gps(("B", 0, 0), ("P", 1, 200), ("P", 1.5, 400), ("B", 0, 5), step=5)
    found, network = adjust(readings, log)
    assert found == pytest.approx({"B": 0, "P": 1, "P (2)": 1.5})
    assert network.stations.y[2] == pytest.approx(45 + 400 * NORTH)
    assert log.warned("One name", "2 places", "200 m")

    stations = table_of(B=0, P=400, Q=200)
    found, _ = adjust(readings, Log(), stations, aliases={"P (2)": "Q"})
    assert found == pytest.approx({"B": 0, "Q": 1, "P": 1.5})


def test_a_stale_or_poor_fix_splits_nothing(log):
    visits = [("B", 0, 0), ("P", 1, 0), ("P", 1, 900), ("B", 0, 900), ("Q", 2, 500), ("B", 0, 120)]
    found, _ = adjust(with_gps(*visits, step=5), log, table_of(B=0, P=900, Q=500))
    assert found == pytest.approx({"B": 0, "P": 1, "Q": 2})
    assert not log.warnings


def test_the_gps_checks_the_table(log):
    readings = with_gps(("B", 0, 0), ("P", 1, 500), ("Q", 2, 900), ("B", 0, 0))
    adjust(readings, log, table_of(B=0, P=2500, Q=900))
    assert log.warned("disagree for P (2.0 km)")


TWO_DAYS = join_readings(
    [
        readings_of([("B", 0), ("102", 1), ("B", 0)]),
        readings_of([("201", 3), ("202", 1), ("201", 3)], start=START + DAY),
    ]
)
ONE_PLACE_TWICE = table_of(**{"B": 0, "102": 100, "201": 200, "202": 100})


def test_two_names_with_the_same_coordinates_explain_a_gap(log):
    adjust(TWO_DAYS, log, ONE_PLACE_TWICE)
    assert log.warned("No gravity", "102 and 202", "same coordinates", "202=102")
    assert len(log.warnings) == 1


@pytest.mark.parametrize(("aliases", "kept"), [({"202": "102"}, "102"), ({102: "0202"}, "202")])
def test_an_alias_joins_them(log, aliases, kept):
    found, _ = adjust(TWO_DAYS, log, ONE_PLACE_TWICE, aliases=aliases)
    assert found == pytest.approx({"B": 0, kept: 1, "201": 3})
    assert not log.warnings


@pytest.mark.parametrize("aliases", [{"88888": "base"}, {"Base": "88888"}])
@pytest.mark.parametrize("base", ["88888", "base"])
def test_an_alias_holds_for_the_table_and_the_base(log, aliases, base):
    readings = readings_of([("88888", 0), ("P", 1), ("88888", 0)])
    _, network = adjust(readings, log, table_of(base=0, P=100), base, aliases=aliases)
    assert list(network.table_row) == [0, 1]
    assert not log.warnings


def test_the_same_coordinates_with_other_gravity(log):
    adjust(readings_of([("B", 0), ("P", 1), ("Q", 2), ("B", 0)]), log, table_of(B=0, P=50, Q=50))
    assert log.warned("same coordinates", "P and Q (1.000 mGal apart)")


def test_a_misnamed_closure_is_suggested(log):
    adjust(readings_of([("B", 0), ("P", 1), ("Q", 2), ("B2", 0.02)]), log)
    assert log.warned("No repeat", "B2=B")


def test_aliases_chain_and_never_loop():
    pairs = aliases_from_text("a=b; B=c, c=a;2/1=c")
    assert as_mapping(pairs) == {"a": "c", "B": "c", "2/1": "c"}
    table = Table.from_columns({"Station": ["base", "x"], "Alias": [88888.0, None]})
    assert aliases_from_table(table) == [("88888", "base")]
    with pytest.raises(InputError, match="'a' isn't two names"):
        aliases_from_text("a")


def test_aliases_that_fit_nothing_are_reported(log):
    adjust(readings_of([("B", 0), ("P", 1), ("B", 0)]), log, aliases={"x": "y"})
    assert log.warned("x=y")


def day_file(name, day, level):
    visits = [("B", level), ("N", level + 12), (f"F{day}", level + 150), ("N", level + 12)]
    start = START + day * DAY
    return readings_of([*visits, visits[0]], name, start, source=f"{name}, line 2")


@pytest.mark.parametrize(("day", "level", "meters"), [(1, 3001, 1), (1, 4200, 2), (0, 3001, 2)])
def test_files_with_no_meter_are_one_if_they_follow_and_read_alike(log, day, level, meters):
    readings = join_readings([day_file("a.csv", 0, 3000), day_file("b.csv", day, level)])
    _, network = adjust(readings, log)
    assert len(set(network.readings.meter)) == meters


def test_a_file_whose_scale_is_given_stays_its_own_meter(log):
    readings = join_readings([day_file("a.csv", 0, 3000), day_file("b.csv", 1, 3000)])
    corrections = Corrections(tide="none", scales={"b.csv": 1.001})
    found, _ = adjust(readings, log, corrections=corrections, solve_scale=False, find_faults=False)
    assert found["F1"] - found["F0"] == pytest.approx(0.15, abs=0.01)


def test_a_loop_name_that_each_day_uses_again(log):
    days = [
        readings_of([("B", 0), (f"P{n}", 1.05), ("B", 0.1)], start=START + n * DAY, loop="1")
        for n in range(2)
    ]
    found, network = adjust(join_readings(days), log)
    assert len(network.loops) == 2
    assert found == pytest.approx({"B": 0, "P0": 1, "P1": 1}, abs=1e-5)


def test_a_named_loop_may_close_on_the_next_day(log):
    out = readings_of([("B", 0), ("P", 1)], loop="trip")
    back = readings_of([("Q", 2), ("B", 0)], start=START + DAY, loop="trip")
    found, network = adjust(join_readings([out, back]), log)
    assert len(network.loops) == 1
    assert found["Q"] == pytest.approx(2)


def test_rounded_coordinates_are_one_cause(log):
    readings = readings_of([(name, ord(name)) for name in "BCDEFGB"])
    adjust(readings, log, Stations([10.01] * 6, [45.0] * 3 + [45.01] * 3, 100.0, list("BCDEFG")))
    assert log.warned("rounded to 0.01°", "0.45 mGal")
    assert len(log.warnings) == 1
