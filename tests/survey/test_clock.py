"""The tide follows the clock and the position, and a wrong one is named once. All is simulated."""

from dataclasses import replace

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.instruments.readings import join_readings, make_readings
from tests.survey.simulate import header, row

WEST = (-105.0, 40.0)
HOUR = np.timedelta64(3600, "s")
ROUTE = list("ABCDAEBFACDGA")
TRUTH = {name: 1.5 * number for number, name in enumerate("ABCDEFG")}


def day(place=WEST, route=ROUTE, start=8.0, date="2025-10-07", seed=0):
    """The times in UTC, from a local solar hour, and what a meter with no tide correction reads."""
    hours = start - place[0] / 15 + np.linspace(0, 9, len(route))
    times = np.datetime64(date, "s") + (hours * 3600).astype("m8[s]")
    noise = np.random.default_rng(seed).normal(0, 0.002, len(route))
    gravity = 3000 + np.array([TRUTH[name] for name in route]) + 0.01 * hours + noise
    return times, gravity - gt.longman_tide(times + np.timedelta64(30, "s"), *place)


def sheet(route=ROUTE, ahead=0, place=WEST, name="book.csv", **options):
    times, gravity = day(place, route, **options)
    return make_readings(
        times + round(ahead) * HOUR,
        station=route,
        gravity_mgal=gravity,
        meter=name,
        tide_source="none",
        source=[f"{name}, line {number + 2}" for number in range(len(route))],
    )


def with_tide(readings, listed, added):
    tide = gt.longman_tide(readings.time_utc, *WEST)
    source = np.full(len(tide), "meter" if listed else "none", dtype=object)
    gravity = readings.gravity_mgal + added * tide
    return replace(readings, gravity_mgal=gravity, tide_mgal=listed * tide, tide_source=source)


@pytest.fixture
def dump(tmp_path, log):
    """A CG-5 at WEST, whose clock is `ahead` of UTC. Its tide is for its own settings."""

    def read(ahead=0, gmt=0, set_to=WEST, route=ROUTE, **options):
        times, gravity = day(route=route)
        clock = times + ahead * HOUR
        tide = gt.longman_tide(clock + gmt * HOUR, *set_to)
        text = header(longitude=set_to[0], gmt=gmt).replace("25.6000000 S", str(set_to[1]))
        for number, name in enumerate(route):
            value = gravity[number] + tide[number]
            text += row(ord(name) - 64, value, clock[number].item(), tide=tide[number])
        (tmp_path / "day.txt").write_text(text)
        readings = gt.read_readings(tmp_path / "day.txt", feedback=log, **options)
        return replace(readings, station=np.array(route, dtype=object))

    return read


@pytest.fixture
def adjust(log):
    def run(readings, place=WEST, moved=None, **corrections):
        names = sorted(set(readings.station))
        places = np.array([(moved or {}).get(name, place or WEST) for name in names], dtype=float)
        places[:, 1] += 0.01 * np.arange(len(names))
        table = {"station": names, "longitude": places[:, 0], "latitude": places[:, 1]}
        table["height"] = np.full(len(names), 100.0)
        settings = gt.Adjustment(corrections=gt.Corrections(**corrections))
        return gt.adjust_network(readings, None, place and table, settings, base="A", feedback=log)

    return run


def is_right(network):
    truth = [TRUTH[name] for name in network.stations.name]
    return network.gravity_mgal == pytest.approx(truth, abs=0.008)


def on_tide(log):
    return [text for text in log.warnings if "tide" in text or "date" in text]


@pytest.mark.parametrize("seed", range(30))
def test_sound_sheets_anywhere_get_no_warning(adjust, log, seed):
    random = np.random.default_rng(seed)
    place = (random.uniform(-180, 180), random.uniform(-80, 80))
    readings = sheet(place=place, start=random.uniform(5, 12), seed=seed)
    assert is_right(adjust(readings, place))
    assert not log.warnings
    assert any("Longman's was added" in note for note in log.notes)


def test_local_clock_shows_in_the_hours_of_work(dump, adjust, log):
    adjust(dump(ahead=-7, route=list("ABCDA")))
    (warning,) = log.warnings
    assert all(words in warning for words in ("day.txt", "01:00", "UTC_OFFSET=-7", "mGal"))


@pytest.mark.parametrize(
    ("place", "ahead", "named"),
    [(WEST, -6, "UTC_OFFSET=-6"), ((28, -25), 2, "UTC_OFFSET=2"), (WEST, 8760, "a year earlier")],
)
def test_repeats_name_the_mistake(adjust, log, place, ahead, named):
    adjust(sheet(place=place, ahead=ahead), place)
    (warning,) = on_tide(log)
    assert named in warning


def test_clock_that_is_twelve_hours_out(adjust, log):
    adjust(sheet(ahead=12))
    assert log.warned("12 hours out")


def test_only_the_meter_with_the_wrong_clock_is_named(adjust, log):
    place = (28, -25)
    first = sheet(place=place, name="right.csv")
    second = sheet(list("ABCDEFGA"), ahead=2, place=place, name="wrong.csv", seed=1)
    adjust(join_readings([first, second]), place)
    (warning,) = on_tide(log)
    assert warning.startswith("wrong.csv")
    assert "right.csv" not in warning


def test_night_work_is_believed_on_the_repeats_or_the_users_word(adjust, log):
    adjust(sheet(start=20))
    unrepeated = sheet(list("ABCDA"), start=20)
    adjust(replace(unrepeated, utc_offset_h=np.zeros(5)))
    adjust(sheet(list("ABCDA"), place=(15, 78), start=20, date="2025-06-20"), (15, 78))
    assert not log.warnings


def test_meter_that_runs_all_night_at_one_station_is_not_doubted(adjust, log):
    adjust(sheet(["A"] * 40, start=20))
    assert not on_tide(log)


@pytest.mark.parametrize("place", [WEST, None])
def test_tide_follows_a_corrected_clock(dump, adjust, log, place):
    assert is_right(adjust(dump(ahead=-6, utc_offset=-6), place))
    (warning,) = log.warnings
    assert "replaced" in warning


def test_gmt_diff_with_the_wrong_sign_gives_one_warning_and_its_cure_works(dump, adjust, log):
    adjust(dump(ahead=-6, gmt=-6))
    (warning,) = on_tide(log)
    assert "UTC_OFFSET=-6" in warning
    assert is_right(adjust(dump(ahead=-6, gmt=-6, utc_offset=-6)))


@pytest.mark.parametrize("set_to", [(-79.5, 43.8), (105.0, 40.0)])
def test_tide_follows_the_stations_when_the_meter_is_set_elsewhere(dump, adjust, log, set_to):
    assert is_right(adjust(dump(set_to=set_to)))
    (warning,) = log.warnings
    assert "another position" in warning


def test_gps_places_the_tide_without_a_table(dump, adjust, log):
    readings = dump(set_to=(10, 50))
    north = WEST[1] + 0.01 * np.array([TRUTH[name] for name in ROUTE])
    readings = replace(readings, gps_longitude=np.full(len(ROUTE), WEST[0]), gps_latitude=north)
    assert is_right(adjust(readings, None))
    assert len(log.warnings) == 1


@pytest.mark.parametrize("route", [ROUTE, list("ABCDA")])
def test_table_that_lost_its_minus_sign_does_not_move_the_tide(dump, adjust, log, route):
    assert is_right(adjust(dump(route=route), (105, 40)))
    (warning,) = on_tide(log)
    assert "table's coordinates seem wrong" in warning


def test_one_misplaced_station_takes_the_tide_of_the_others(adjust, log):
    assert is_right(adjust(sheet(), moved={"E": (105, 40)}))
    assert log.warned("Station E", "minus sign")


def test_adjusted_readings_get_their_tide_afresh(adjust):
    first = adjust(sheet(), (105, 40))
    assert not is_right(first)
    assert is_right(adjust(first.readings))


def test_tide_that_is_already_in_a_sheet_is_not_added_again(adjust, log):
    assert is_right(adjust(with_tide(sheet(), listed=0, added=1)))
    (warning,) = log.warnings
    assert "column of zeros" in warning


@pytest.mark.parametrize(
    ("listed", "added", "words"),
    [(-1, -1, "opposite sign"), (1000, 1, "wrong size"), (1, 0, "they don't")],
)
def test_wrong_tide_column_is_named(adjust, log, listed, added, words):
    adjust(with_tide(sheet(), listed, added))
    (warning,) = on_tide(log)
    assert words in warning


def test_tide_in_the_wrong_unit_is_never_taken_off(adjust):
    with pytest.raises(gt.InputError, match="line 2: tide_mgal is"):
        adjust(with_tide(sheet(), 1000, 1), tide="longman")


def test_no_tide_says_what_it_takes_from_a_dump_beside_a_sheet(dump, adjust, log):
    adjust(join_readings([dump(), sheet()]), tide="none")
    assert log.warned("taken off 13 readings", "day.txt")


def test_order_of_the_rows_shows_afternoons_without_pm(adjust, log):
    readings = sheet(place=(0, 40))
    readings.time_utc[7:] -= 12 * HOUR
    adjust(readings, (0, 40))
    (warning,) = on_tide(log)
    assert "line 9: the time goes back" in warning


def test_table_that_the_gps_contradicts_gives_one_warning(dump, adjust, log):
    north = WEST[1] + 0.01 * np.array([ord(name) - 65 for name in ROUTE])
    readings = replace(dump(), gps_longitude=np.full(len(ROUTE), WEST[0]), gps_latitude=north)
    assert is_right(adjust(readings, (105, 40)))
    assert is_right(adjust(readings, moved={"E": (105, 40)}))
    assert len(log.warnings) == 2


def test_second_day_under_the_first_days_date(adjust, log):
    adjust(join_readings([sheet(), sheet(start=8.2)]))
    assert log.warned("two routes at once")


def test_series_with_the_opposite_sign_or_impossible_values(adjust, log, tmp_path):
    times = np.arange("2025-10-07", "2025-10-09", dtype="M8[h]").astype("M8[s]")

    def series(heading, values):
        lines = [f"{time},{values[number]}" for number, time in enumerate(times)]
        (tmp_path / "series.csv").write_text("\n".join([f"time_utc,{heading}", *lines]))
        return tmp_path / "series.csv"

    adjust(sheet(), tide_series=series("tide_mgal", gt.longman_tide(times, *WEST)))
    assert not log.warnings
    adjust(sheet(), tide_series=series("tide_mgal", -gt.longman_tide(times, *WEST)))
    (warning,) = on_tide(log)
    assert "opposite sign" in warning
    with pytest.raises(gt.InputError, match=r"series\.csv.*pressure"):
        adjust(sheet(), pressure_series=series("pressure", np.full(48, 83.5)))
    with pytest.raises(gt.InputError, match=r"series\.csv.*level"):
        adjust(sheet(), groundwater_series=series("level_m", [-9999] + [3] * 47))
