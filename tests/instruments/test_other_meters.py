"""The CG-3, the Burris, and the CG-6's Lynx form."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gravity_tc as gt
from gravity_tc.instruments.dumps import dump_of
from gravity_tc.instruments.tide_check import permanent_excess
from gravity_tc.tides.longman import GRAVIMETRIC_FACTOR
from tests.conftest import Log
from tests.instruments.simulate import START, burris, cg3, loop, lynx, tide

VISITS = loop()
FILES = {"cg3": cg3(VISITS), "burris": burris(VISITS), "lynx": lynx(VISITS, samples=12)}


@pytest.fixture
def read(tmp_path, log):
    def read(text, reader=gt.read_readings, **options):
        (tmp_path / "a.dat").write_text(text, encoding="utf-8")
        return reader(tmp_path / "a.dat", feedback=log, **options)

    return read


def assert_is(readings, visits):
    visits = sorted(visits, key=lambda visit: visit[1])
    assert readings.time_utc.tolist() == [moment for _, moment, _ in visits]
    assert readings.gravity_mgal == pytest.approx([value for *_, value in visits], abs=0.0011)


def was_assumed(log, words):
    return any(note.startswith("Assumed") and words in note for note in log.notes)


def test_real_files_give_their_counts_and_means(reference, log):
    def real(name):
        return gt.read_readings(reference / "data" / name, feedback=log)

    readings = real("cg3")
    assert (len(readings), readings.gravity_mgal.mean()) == (
        140,
        pytest.approx(6774.1861, abs=1e-4),
    )
    # The file is sorted by station, so its time goes back, on one day.
    assert np.ptp(readings.time_utc) < np.timedelta64(6, "h")
    assert readings.longitude[0] == 15.97
    readings = real("burris")
    assert [np.sum(readings.meter == meter) for meter in ("B44", "B108")] == [708, 536]
    readings = real("cg6/lynx.DAT")
    assert (len(readings), len(set(readings.station))) == (40, 20)
    assert readings.gravity_mgal[0] == pytest.approx(1578.4596, abs=1e-4)
    assert log.warnings == []


@pytest.mark.parametrize(
    ("name", "expected"), [("cg3.dat", -10), ("burris.txt", 0.5), ("cg6-lynx.dat", -5)]
)
def test_small_cases_adjust(reference, log, name, expected):
    readings = gt.read_survey(reference / "cases" / "land" / name, feedback=log)
    network = gt.adjust_network(readings, base=readings.station[0], feedback=log)
    assert network.gravity_mgal == pytest.approx([0, expected], abs=1e-4)
    assert log.warnings == []


def test_a_folder_mixes_them_all(tmp_path, log):
    (tmp_path / "a.txt").write_text(cg3(VISITS))
    (tmp_path / "b.txt").write_text(burris(VISITS, prefix=""))
    (tmp_path / "b.dat").write_text(lynx(VISITS).replace("Station: p", "Station: "))
    for reader in (gt.read_readings, gt.read_survey):
        readings = reader(tmp_path, feedback=log)
        assert sorted(readings.meter) == sorted(["300100", "B7", "42"] * 7)
    places = {"station": [1, 2, 3], "lon": [15] * 3, "lat": [47] * 3, "height": [400] * 3}
    network = gt.adjust_network(readings, stations=places, base="1", feedback=Log())
    assert network.gravity_mgal == pytest.approx([0, 1, 2], abs=0.002)
    assert log.warnings == []


@pytest.mark.parametrize("kind", FILES)
def test_fields_and_resaved_forms(read, log, kind):
    readings = read(FILES[kind])
    assert_is(readings, VISITS)
    assert readings.tide_mgal == pytest.approx([tide(moment) for _, moment, _ in VISITS], abs=0.001)
    heights = {"cg3": np.nan, "burris": 0.25, "lynx": 0.215}
    assert readings.instrument_height_m[0] == pytest.approx(heights[kind], nan_ok=True)
    for separator, decimal in (("\t", "."), (";", ","), (",", "."), (" ", ",")):
        lines = [
            separator.join(line.replace(".", decimal).split()) if line.count(" ") > 12 and
            line.split()[0][-1] in "0123456789." else line
            for line in FILES[kind].split("\n")
        ]  # fmt: skip
        assert_is(read("\r\n".join(lines)), VISITS)
    assert log.warnings == []


@pytest.mark.parametrize("kind", FILES)
def test_a_row_that_is_cut_short_is_refused_and_one_marked_is_reported(read, log, kind):
    lines = FILES[kind].rstrip("\n\x13").split("\n")
    with pytest.raises(gt.InputError, match=rf"a.dat, line {len(lines)}: .*cut short"):
        read("\n".join([*lines[:-1], lines[-1][: len(lines[-1]) * 2 // 3]]))
    read("\n".join([*lines[:-1], f"# {lines[-1]}"]))
    assert log.warned(f"line {len(lines)}", "marked with #")


@settings(max_examples=120)
@given(st.sampled_from(list(FILES)), st.floats(0, 1), st.text(" \n\t,;.:-/*#x90e", max_size=3))
def test_damage_is_read_or_refused_but_never_crashes(kind, share, damage):
    text = FILES[kind]
    place = int(share * len(text))
    text = text[:place] + damage + text[place + 2 :]
    try:
        dump = dump_of(text)
        readings = dump and dump.read("a", text, None, Log())
    except gt.InputError as error:
        assert str(error).startswith("a")  # noqa: PT017
    else:
        assert readings is None or np.isfinite(readings.gravity_mgal).all()


@pytest.mark.parametrize("write", [cg3, burris, lynx])
def test_the_meters_tide_shows_a_local_clock(read, log, write):
    assert_is(read(write(VISITS, ahead=2)), VISITS)
    assert len(log.warnings) == 1
    assert log.warned("UTC+2", "local time")
    log.warnings.clear()
    assert_is(read(write(VISITS, ahead=2), utc_offset=2), VISITS)
    assert log.warnings == []


@pytest.mark.parametrize("write", [cg3, burris, lynx])
def test_a_tide_that_the_gravity_lacks_is_added(read, log, write):
    readings = read(write(VISITS, is_added=False))
    assert_is(readings, VISITS)
    assert set(readings.tide_source) == {"added"}


@pytest.mark.parametrize("gmt", [-2, 2])
def test_cg3_gmt_difference_has_the_sign_that_gives_its_tide(read, log, gmt):
    assert_is(read(cg3(VISITS, ahead=2, gmt=gmt, short_labels=True)), VISITS)
    assert was_assumed(log, "gives the meter's own tide")
    assert log.warnings == []


def test_cg3_with_no_tide_says_what_it_assumes_and_gets_longmans(read, log):
    readings = read(cg3(VISITS, ahead=1, gmt=-1, has_tide=False))
    assert was_assumed(log, "can't confirm")
    network = gt.adjust_network(readings, base="1", feedback=log)
    assert network.gravity_mgal == pytest.approx([0, 1, 2], abs=0.002)


def test_cg3_longitude_typed_as_east_is_noticed(read, log):
    read(cg3(VISITS, ahead=7, gmt=-7, longitude=-105))
    assert log.warned("counts to the west")


def test_cg3_rows_get_their_days(read, log):
    night = loop(start=datetime(1999, 12, 31, 21))
    two_days = VISITS + loop(start=START + timedelta(days=2, hours=1))
    for visits in (night, sorted(VISITS), sorted(two_days), two_days):
        assert_is(read(cg3(visits)), visits)
    assert read(cg3(night, has_tide=False)).time_utc[-1].item() == night[-1][1]
    assert_is(read(cg3(VISITS) + cg3(two_days[7:])), two_days)
    assert log.warnings == []


@pytest.mark.parametrize("operator", ["op", ""])
@pytest.mark.parametrize("separator", [" ", ","])
@pytest.mark.parametrize("prefix", ["s", "BM "])
def test_burris_forms(read, log, operator, separator, prefix):
    header = (
        "Station ID,Observer ID,Serial Number,Date,Time,Gravity,Dial Setting,Feedback Correction,"
        "Tide,Level,Temperature,Beam Error,Height,Elevation,Latitude,Longitude\n"
    )
    text = burris(VISITS, operator, separator, prefix=prefix)
    readings = read(header * (separator == ",") + text)
    assert_is(readings, VISITS)
    assert list(readings.station[:2]) == [f"{prefix}1", f"{prefix}2"]
    assert set(readings.meter) == {"B7"}
    assert readings.gps_latitude[1] == 47.002
    assert log.warnings == []


def test_a_typed_table_as_wide_as_a_burris_file_is_read_by_its_headings(read):
    others = [f"c{number}" for number in range(10)]
    text = ",".join(["station", "meter", "date", "time_utc", *others, "gravity_mgal"])
    text += "\nA,G1,2019/05/14,08:00:00," + "1," * 10 + "4000.5\n"
    assert read(text).gravity_mgal == [4000.5]


def test_lynx_keeps_loading_apart_and_cuts_a_long_set_up(read):
    readings = read(lynx(VISITS[:1], samples=1500))
    assert readings.duration_s.tolist() == [500] * 3
    assert readings.ocean_mgal == pytest.approx([0.002] * 3)
    assert (readings.tilt_x_arcsec[0], readings.line[0], readings.meter[0]) == (1.5, "2", "42")


def test_a_tide_whose_constant_part_is_not_amplified_is_no_fault(read, log):
    hours = np.arange(0, 18.61 * 8766, 7).astype("timedelta64[h]")
    mean = gt.longman_tide(np.datetime64("2000-01-01") + hours, 15, 75).mean()
    excess = mean * (1 - 1 / GRAVIMETRIC_FACTOR)
    assert permanent_excess(75.0) == pytest.approx(excess, abs=1e-4)
    readings = read(lynx(VISITS, latitude=75.0, offset=-excess))
    gt.adjust_network(readings, base="p1", feedback=log)
    assert log.warnings == []


@pytest.mark.parametrize(("swell", "helps"), [(0.2, True), (0.0, False)])
def test_lynx_samples_go_through_the_filter_where_it_helps(read, log, swell, helps):
    generator = np.random.default_rng(3)

    def noise(seconds):
        wave = swell * np.sin(2 * np.pi * seconds / 6.5 + generator.uniform(0, 7))
        return wave + generator.normal(0, 0.003, len(seconds))

    visits = loop([1, 2, 3] * 8, minutes=10)
    text = lynx(visits, samples=120, noise=noise)
    truth = [value for *_, value in visits]
    plain, filtered = (
        np.std(read(text, reader).gravity_mgal - truth)
        for reader in (gt.read_readings, gt.read_survey)
    )
    assert filtered < plain / 2 if helps else filtered == pytest.approx(plain, rel=0.1)
    assert log.warnings == []


@pytest.mark.parametrize("step", [1, 0.1])
def test_lynx_noise_is_at_its_own_rate(read, step):
    text = lynx(VISITS[:4], 200, lambda seconds: 0.1 * np.sin(2 * np.pi * 0.2 * seconds), step=step)
    (noise,) = gt.analyse_noise(read(text, gt.read_samples), feedback=Log())
    assert noise.rate == pytest.approx(1 / step, rel=1e-4)
    assert noise.frequency_hz[np.argmax(noise.amplitude_mgal)] == pytest.approx(0.2, rel=1e-3)
