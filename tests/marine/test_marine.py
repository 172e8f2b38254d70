from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravity_tc import InputError, Marine, find_crossovers, marine_reduce, read_track
from gravity_tc.common.arrays import select
from gravity_tc.common.compat import zip_equal
from gravity_tc.marine.filtering import Clock, low_pass
from tests.conftest import Log
from tests.marine.simulate import (
    DRIFT,
    GAINS,
    OFFSET,
    START,
    laptop_text,
    simulate_cruise,
    usual_voyage,
)

RAW = (
    "$AT1M_3.61_5,-8388607,838861,0,4081100,209,511,200,3571,2,7,-1,330,4086876,"
    "10.5,-20.25,9.0,45.0,{}"
)
INI = "[Sensor]\ng0=10000.0\n00GravCal=-453779\nGravCal=2000\nLongCal=200\nCrossCal=200\n[Sensor]\n"


@pytest.fixture(scope="module")
def voyage():
    return usual_voyage()


def reduced(track, log, ties=None, navigation=None, **settings):
    known = {"offset": OFFSET, "drift": DRIFT, "gains": GAINS}
    return marine_reduce(
        track, Marine(**known | settings), ties=ties, navigation=navigation, feedback=log
    )


def error(cruise, truth, where=None):
    # The simulation has no tide, so its correction is an error here.
    misfit = cruise.free_air_mgal - cruise.tide_mgal - truth
    return misfit[np.isfinite(cruise.line) if where is None else where]


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(
    "settings",
    [{}, {"eotvos": "positions", "tilt": "platform"}, {"window": "gaussian", "filter_length": 400}],
)
def test_cruise_is_recovered_on_its_lines_with_its_gains(voyage, log, settings):
    cruise = reduced(voyage.track, log, gains=(0, 0, 0, 0), fit_gains=True, **settings)
    assert rms(error(cruise, voyage.free_air)) < 0.5
    assert [gain for gain, _ in cruise.gains.values()] == pytest.approx(GAINS, rel=0.05)
    assert np.nanmax(cruise.line) == 8
    assert np.nanmin(cruise.longitude) < -179.9 < 179.9 < np.nanmax(cruise.longitude)
    assert not log.warnings


@pytest.mark.parametrize("tilt", ["accelerometers", "platform"])
def test_tilt_correction_removes_most_of_the_error_in_turns(voyage, log, tilt):
    plain, corrected = (reduced(voyage.track, log, tilt=method) for method in ("none", tilt))
    before, after = (
        rms(error(cruise, voyage.free_air, plain.flag == "turn")) for cruise in (plain, corrected)
    )
    assert before > 3
    assert after < before / 5


def test_swell_that_gets_through_a_short_filter_is_reported(voyage, log):
    reduced(voyage.track, log, filter_length=100)
    assert log.warned("swell", "longer filter")


def test_one_heading_cannot_separate_the_gains(log):
    track = simulate_cruise(legs=[(4000, 0)]).track
    reduced(track, log, fit_gains=True)
    assert log.warned("same heading")
    reduced(replace(track, al=2 * track.ve + 0.01 * track.al), log, fit_gains=True)
    assert log.warned("can't separate", "ve, al")


@pytest.mark.parametrize("window", ["blackman", "gaussian"])
def test_filter_has_no_lag_and_never_crosses_a_gap(window):
    seconds = np.append(np.arange(500.0), 600 + np.arange(500.0))
    clock = Clock.of(seconds, 3)
    values = 0.1 * seconds + 1000 * (seconds > 550)
    smooth = low_pass(clock.spread(values), clock.taps(100, window))[clock.slot]
    inside = (np.arange(1000) % 500 >= 50) & (np.arange(1000) % 500 < 450)
    assert (np.isfinite(smooth) == inside).all()
    assert smooth[inside] == pytest.approx(values[inside])


def test_damaged_log_is_reported_and_leaves_no_false_anomaly(voyage, tmp_path, log):
    track = select(voyage.track, np.arange(5000))
    track.latitude[3000:3060] = track.longitude[3000:3060] = 0
    track.latitude[3500] += 1
    track.meter_mgal[1500] += 900_000
    lines = laptop_text(track).splitlines(keepends=True)
    lines[500], lines[800], lines[802] = (
        lines[500][:90] + "\n",
        lines[800].replace(".", "?", 3),
        "\x00\x7f\n",
    )
    lines[1200:1200] = lines[1195:1200]
    del lines[2000:2100]
    (tmp_path / "b.dat").write_text("# header\n" + "".join(lines[:2500]))
    (tmp_path / "a.dat").write_text(
        "".join(f"grav\t2023-11-14T22:13:20Z\t{line}" for line in lines[2500:])
    )
    cruise = reduced(read_track(tmp_path, feedback=log), log)
    rows = cruise.time_utc.astype("M8[s]").astype(int) - int(START)
    assert (
        np.nanmax(np.abs(cruise.free_air_mgal - reduced(voyage.track, log).free_air_mgal[rows]))
        < 0.1
    )
    assert np.nanmax(cruise.line) == 3
    assert (cruise.flag == "no navigation").sum() == 60
    for words in (
        "b.dat (3 lines: 502, 802, 804): garbled",
        "backwards",
        "5 records with the time",
        "1 gap",
        "1 position",
        "1 reading",
    ):
        assert log.warned(words)


@given(st.integers(0, 1500), st.binary(max_size=6), st.integers(0, 400))
def test_any_damage_gives_our_error_or_a_track(voyage, tmp_path, start, patch, removed):
    text = laptop_text(select(voyage.track, slice(5))).encode()
    (tmp_path / "a.dat").write_bytes(text[:start] + patch + text[start + removed :])
    cruise = reduced(read_track(tmp_path / "a.dat", feedback=Log()), Log(), filter_length=2)
    assert 2 <= len(cruise.flag) <= 5
    assert np.isfinite(cruise.meter_mgal).all()


@pytest.mark.parametrize(
    "line",
    [
        RAW.format("20231114221320"),
        RAW.format("1700000000").replace("AT1M_3.61_5", "UW"),
        "grav\t2023-11-14T22:13:20.000Z\t" + RAW.format("438219"),
        "11/14/2023,22:13:20.000," + RAW.format("00000131034752\0"),
        "dgs\t2023:318:22:13:20.0000\t" + RAW.format("7"),
    ],
)
def test_raw_records_in_each_wrapping(tmp_path, log, line):
    (tmp_path / "raw.txt").write_text(line + "\n")
    with pytest.raises(InputError, match=r"\.ini"):
        read_track(tmp_path / "raw.txt")
    (tmp_path / "meter.ini").write_text(INI)
    track = read_track(tmp_path / "raw.txt", ini=tmp_path / "meter.ini")
    found = [track.seconds, track.meter_mgal, track.long_mgal, track.vcc, track.ve, track.longitude]
    assert np.ravel(found) == pytest.approx(
        [START, 8000, 20_000, 0.03571, 0.00002, -20.25], abs=0.01, rel=0
    )
    assert track.vcc[0] > 1000 * track.ve[0]


def test_garbled_lines_in_several_files_give_one_warning(voyage, tmp_path, log):
    for number, name in enumerate(["a.dat", "b.dat"]):
        text = laptop_text(select(voyage.track, slice(10 * number, 10 * number + 10)))
        (tmp_path / name).write_text(text + "???\n" * (number + 1))
    assert len(read_track(tmp_path, feedback=log)) == 20
    assert log.warnings == [
        "a.dat (1 line: 11), b.dat (2 lines: 11, 12): garbled lines were skipped."
    ]


def test_track_columns_have_a_time_in_place_of_seconds(voyage):
    table = voyage.track.to_columns()
    assert table["time_utc"][1] == np.datetime64("2023-11-14T22:13:21")
    assert "seconds" not in table
    assert [column.shape for column in table.values()] == [(len(voyage.track),)] * 12


def test_other_files_are_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("1,2,3\n")
    with pytest.raises(InputError, match=r"notes\.txt: this is not an AT1M log"):
        read_track(tmp_path / "notes.txt")


def test_navigation_table_and_clock_offset(voyage, tmp_path, log):
    track = voyage.track
    rows = zip_equal(track.seconds.astype("M8[s]"), track.longitude, track.latitude)
    (tmp_path / "nav.csv").write_text(
        "time_utc,lon,lat\n" + "".join(f"{t},{x:.9f},{y:.9f}\n" for t, x, y in rows)
    )
    lost = np.full(len(track), np.nan)
    blind = replace(
        track,
        seconds=track.seconds + 13,
        latitude=lost,
        longitude=lost,
        speed_knots=lost,
        course=lost,
    )
    assert np.isnan(reduced(blind, log).free_air_mgal).all()
    cruise = reduced(blind, log, navigation=tmp_path / "nav.csv", clock_offset=-13)
    assert rms(error(cruise, voyage.free_air)) < 0.2
    with pytest.raises(InputError, match="don't cover"):
        reduced(blind, log, navigation=tmp_path / "nav.csv", clock_offset=1e6)


def test_port_ties_give_the_offset_and_the_drift(voyage, tmp_path, log):
    days = np.array([-3.0, 10.0])
    rows = zip_equal((START + 86400 * days).astype("M8[s]"), 978_500 - OFFSET + DRIFT * days)
    (tmp_path / "ties.csv").write_text(
        "time_utc,gravity_mgal,meter_mgal\n" + "".join(f"{t},978500,{m}\n" for t, m in rows)
    )
    cruise = reduced(voyage.track, log, ties=tmp_path / "ties.csv", offset=None, drift=0)
    assert cruise.offset_mgal == pytest.approx(reduced(voyage.track, log).offset_mgal, abs=1e-6)
    assert log.warned("+0.4000 mGal a day")


@pytest.mark.parametrize("form", ["dict", "data frame"])
def test_ties_and_navigation_can_be_columns(voyage, log, form):
    track = voyage.track
    days = np.array([-3.0, 10.0])
    ties = {
        "time_utc": (START + 86400 * days).astype("M8[s]"),
        "gravity_mgal": [978_500, 978_500],
        "meter_mgal": 978_500 - OFFSET + DRIFT * days,
    }
    navigation = track.to_columns()
    if form == "data frame":
        pandas = pytest.importorskip("pandas")
        ties = pandas.DataFrame(ties)
        navigation = pandas.DataFrame(navigation)
    lost = np.full(len(track), np.nan)
    blind = replace(track, latitude=lost, longitude=lost, speed_knots=lost, course=lost)
    cruise = reduced(
        blind, log, ties=ties, navigation=navigation, offset=None, drift=0, eotvos="course"
    )
    assert rms(error(cruise, voyage.free_air)) < 0.2


def test_tie_takes_its_reading_from_the_log_in_port(voyage, tmp_path, log):
    still = np.zeros(900)
    moored = replace(
        select(voyage.track, slice(900)),
        meter_mgal=still + 9000,
        latitude=still - 20,
        longitude=still + 170,
        speed_knots=still,
        long_mgal=still,
        cross_mgal=still,
    )
    (tmp_path / "ties.csv").write_text("time_utc,gravity_mgal\n2023-11-14 22:20:50,978650\n")
    cruise = reduced(
        moored, log, ties=tmp_path / "ties.csv", offset=None, drift=0, gains=(0, 0, 0, 0)
    )
    assert (cruise.gravity_mgal[450], cruise.flag[450]) == (
        pytest.approx(978_650, abs=0.001),
        "stopped",
    )
    with pytest.raises(InputError, match="under way"):
        reduced(voyage.track, log, ties=tmp_path / "ties.csv", offset=None)


def test_without_an_offset_there_is_no_absolute_gravity(voyage, log):
    cruise = reduced(voyage.track, log, offset=None)
    assert np.isnan(cruise.gravity_mgal).all()
    assert np.nanmedian(cruise.free_air_mgal) == pytest.approx(0, abs=1e-6)
    assert log.warned("no offset")


def test_levelling_removes_line_offsets(voyage, log):
    cruise = reduced(voyage.track, log, filter_length=400)
    offsets = np.append(np.random.default_rng(1).normal(0, 3, 9), np.nan)
    injected = offsets[np.nan_to_num(cruise.line, nan=9).astype(int)]
    found = find_crossovers(
        cruise.stations, cruise.line, cruise.free_air_mgal + injected, feedback=log
    )
    crossed = np.isin(cruise.line, np.append(found.line_a, found.line_b).astype(float))
    assert len(found.misfit_mgal) >= 4
    assert rms(found.misfit_mgal) > 2
    assert np.ptp((injected + found.shift_mgal)[crossed]) < 0.3
    assert log.warned("crosses no other")


def test_cruise_columns_are_the_plugins_fields(voyage, log):
    table = reduced(voyage.track, log).to_columns()
    fields = (
        "time_utc line flag longitude latitude course meter_mgal offset_mgal eotvos_mgal tide_mgal "
        "tilt_mgal cross_coupling_mgal gravity_mgal normal_gravity_mgal free_air_mgal height_m"
    )
    assert list(table) == fields.split()
    assert {column.shape for column in table.values()} == {(len(voyage.track),)}
    assert not table["height_m"].any()


def test_real_record(reference, log):
    cruise = marine_reduce(
        read_track(reference / "data/at1m/DGStest_laptop.dat"), Marine(offset=969_143), feedback=log
    )
    middle = cruise.free_air_mgal[200:801]
    assert cruise.eotvos_mgal[0] == pytest.approx(-56.6, abs=0.5)
    assert (middle.mean(), middle.std()) == pytest.approx((-28.7, 2.4), abs=0.5)
    assert np.nanstd(np.diff(cruise.free_air_mgal, 2)) < 0.02
    assert not log.warnings


def test_every_ships_sample_reads_and_raw_agrees_with_laptop(reference, tmp_path, log):
    folder = reference / "data/at1m"
    (tmp_path / "tn400.ini").write_text("GravCal=414125\ng0=10000\nLongCal=500\nCrossCal=500\n")
    tracks = {
        path.name: read_track(path, ini=tmp_path / "tn400.ini")
        for path in folder.iterdir()
        if path.suffix != ".ini"
    }
    assert sorted(map(len, tracks.values())) == [2, 2, 2, 2, 2, 5, 1001]
    for name in ("meter_mgal", "long_mgal", "cross_mgal", "ve", "vcc", "al", "ax"):
        raw, laptop = (getattr(tracks[f"TN400_dgs_{kind}.Raw"], name) for kind in ("raw", "proc"))
        assert raw == pytest.approx(laptop, rel=1e-8, abs=1e-9), name
    for track in tracks.values():
        assert len(marine_reduce(track, feedback=log).flag) == len(track)
