"""A ship's NMEA logs, and the offset between their clock and the meter's."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gravity_tc import InputError, Marine, marine_reduce, read_track
from gravity_tc.common.arrays import select
from gravity_tc.marine.sources import read_fixes
from tests.conftest import Log
from tests.marine.simulate import (
    GAINS,
    LEGS,
    blind,
    nmea_lines,
    sentence,
    simulate_cruise,
    usual_voyage,
)
from tests.marine.test_marine import error, reduced, rms

MIDNIGHT = 6400  # records into the usual voyage
SHORT = select(usual_voyage().track, slice(MIDNIGHT - 30, MIDNIGHT + 30))


def fixes_of(path, lines, log, track=SHORT):
    path.write_text("".join(lines))
    return read_fixes(path, track.seconds, log)


def assert_true(fixes, track=SHORT):
    assert fixes.seconds == pytest.approx(track.seconds, abs=1e-3, rel=0)
    longitude, latitude = fixes.at(track.seconds)[:2]
    assert (longitude - track.longitude + 180) % 360 == pytest.approx(180, abs=1e-7)
    assert latitude == pytest.approx(track.latitude, abs=1e-7)


def navigation_of(track):
    return {name: track.to_columns()[name] for name in ("time_utc", "longitude", "latitude")}


@pytest.mark.parametrize(
    ("stamp", "kinds"),
    [
        ("{:%Y-%m-%dT%H:%M:%S}.120Z\t", "GGA VTG"),
        ("{:%m/%d/%Y,%H:%M:%S}.105,", "GGA"),
        ("{:%d/%m/%Y,%H:%M:%S}.105,", "GLL"),
        ("gps\t{:%Y:%j:%H:%M:%S}.0412\t", "GGA"),
        ("", "ZDA GGA GLL VTG RMC"),
        ("", "RMC"),
        ("", "GGA"),
    ],
)
def test_every_wrapping_gives_the_same_fixes_across_midnight(tmp_path, log, stamp, kinds):
    assert_true(fixes_of(tmp_path / "nav.txt", nmea_lines(SHORT, stamp, kinds.split()), log))
    assert not log.warnings


@pytest.mark.parametrize("separator", [";", "\t", ", ", '","'])
def test_a_log_that_a_spreadsheet_has_saved(tmp_path, log, separator):
    lines = [line.replace(",", separator) for line in nmea_lines(SHORT, "{:%m/%d/%Y,%H:%M:%S},")]
    assert_true(fixes_of(tmp_path / "nav.csv", lines, log))
    assert not log.warnings


def test_bad_sentences_are_skipped_and_counted(tmp_path, log):
    lines = nmea_lines(SHORT)
    lines[3] = lines[3].replace(",S,", ",N,")
    lines[10] = lines[10][:60] + "\n"
    lines[40] = sentence("GPGGA,000010.00,,,,,0,00,,,M,,M,,") + "\n"
    lines[50:50] = [sentence("GPHDT,179.39,T") + "\n"]
    fixes = fixes_of(tmp_path / "nav.txt", lines, log)
    assert_true(fixes, select(SHORT, np.delete(np.arange(60), [3, 10, 40])))
    assert log.warned("nav.txt (3 sentences, from line 4, 11, 41)")


def test_two_receivers_are_never_mixed(tmp_path, log):
    other = replace(SHORT, latitude=SHORT.latitude + 1e-4)
    (tmp_path / "b.txt").write_text("".join(nmea_lines(other)))
    both = zip(nmea_lines(SHORT), nmea_lines(select(other, slice(None, None, 2)), talker="IN") * 2)
    (tmp_path / "a.txt").write_text("".join(map("".join, both)))
    assert_true(read_fixes(tmp_path, SHORT.seconds, log))
    assert log.warned("b.txt", "same time")


@settings(max_examples=60)
@given(st.integers(0, 5000), st.binary(max_size=6), st.integers(0, 300))
def test_any_damage_leaves_only_true_positions(tmp_path, start, patch, removed):
    text = "".join(nmea_lines(SHORT)).encode()
    (tmp_path / "nav.txt").write_bytes(text[:start] + patch + text[start + removed :])
    fixes = read_fixes(tmp_path / "nav.txt", SHORT.seconds, Log())
    assert len(fixes.seconds) >= 55
    assert_true(fixes, select(SHORT, np.isin(SHORT.seconds, fixes.seconds)))


def test_real_loggers(reference, log):
    with pytest.raises(InputError, match="NMEA"):
        read_fixes(reference / "data/cg3", SHORT.seconds, log)
    for name, time, latitude in (
        ("SR2302_nav.raw", "2023-01-20T15:35:47.44", 32 + 42.434865 / 60),
        ("TN400_nav.Raw", "2022-03-13T00:00:03.56", 32 + 17.33152 / 60),
    ):
        first = np.array([time], "M8[ms]").astype(float) / 1000
        fixes = read_fixes(reference / "data/marine" / name, first, log)
        assert fixes.seconds[0] == pytest.approx(first[0], abs=1e-3, rel=0)
        assert fixes.at(fixes.seconds[:1])[1] == pytest.approx(latitude, abs=1e-9)


def test_separate_logs_and_a_wrong_clock_cost_nothing(tmp_path, log):
    voyage = usual_voyage()
    lines = nmea_lines(voyage.track, "{:%m/%d/%Y,%H:%M:%S}.105,")
    (tmp_path / "day9.txt").write_text("".join(lines[:MIDNIGHT]))
    (tmp_path / "day10.txt").write_text("".join(lines[MIDNIGHT:]))
    sound = reduced(voyage.track, log)
    cruise = reduced(blind(voyage.track, 7), log, navigation=tmp_path)
    assert cruise.clock_offset == -7
    assert rms(error(cruise, voyage.free_air)) < 1.05 * rms(error(sound, voyage.free_air))
    assert len(log.warnings) == 1
    assert log.warned("CLOCK_OFFSET=-7")


@pytest.mark.parametrize("ahead", [0, -12.5, 140])
@pytest.mark.parametrize("lost", ["", "accelerometers", "turns"])
def test_each_witness_finds_the_offset(log, ahead, lost):
    track = simulate_cruise(
        1, [(3000, 0)] if lost == "turns" else [(1500, 0), *LEGS[1:4], (1500, 0)]
    ).track
    meter = blind(track, ahead)
    if lost == "accelerometers":
        meter = replace(meter, long_mgal=0 * meter.ve, cross_mgal=0 * meter.ve)
    cruise = reduced(meter, log, navigation=navigation_of(track))
    assert cruise.clock_offset == pytest.approx(-ahead, abs=3 if lost == "accelerometers" else 0.3)
    assert log.warned("clock differs") == bool(ahead)


def test_a_given_offset_is_kept_and_checked(log):
    track = select(usual_voyage().track, slice(4000, 8000))
    given = {"navigation": navigation_of(track)}
    assert reduced(blind(track, 7), log, clock_offset=-7, **given).clock_offset == -7
    assert not log.warnings
    assert reduced(blind(track, 7), log, clock_offset=7, **given).clock_offset == 7
    assert log.warned("CLOCK_OFFSET is 7 s", "the data give -")
    assert reduced(blind(track, 7), log, find_clock_offset=False, **given).clock_offset == 0


def test_a_clock_on_ships_time_is_named(log):
    track = usual_voyage().track
    reduced(blind(track, 3600), log, navigation=navigation_of(track))
    assert log.warned("doesn't follow", "CLOCK_OFFSET=-3600")


def test_real_record_with_its_navigation_apart(reference, log):
    track = read_track(reference / "data/at1m/DGStest_laptop.dat")
    settings = Marine(offset=969_143)
    own = marine_reduce(track, settings, feedback=log)
    path = reference / "cases/maps/nav-nmea.txt"
    apart = marine_reduce(blind(track), settings, navigation=path, feedback=log)
    assert apart.clock_offset == 0
    assert np.isfinite(apart.free_air_mgal).sum() > 700
    assert np.nanmax(np.abs(apart.free_air_mgal - own.free_air_mgal)) < 1


@pytest.mark.parametrize("tilt", ["accelerometers", "platform"])
def test_the_tilts_gain_is_fitted_with_the_others(log, tilt):
    voyage = simulate_cruise(tilt_gain=1.4)
    given, fitted = (reduced(voyage.track, log, tilt=tilt, fit_gains=fit) for fit in (False, True))
    assert fitted.tilt_gain[0] == pytest.approx(1.4, abs=0.1)
    assert [gain for gain, _ in fitted.gains.values()] == pytest.approx(GAINS, rel=0.05)
    in_turns = given.flag == "turn"
    before, after = (rms(error(own, voyage.free_air, in_turns)) for own in (given, fitted))
    assert after < before / 2
