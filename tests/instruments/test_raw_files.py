import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravity_tc import InputError, blue_filter, read_readings, read_samples, read_survey
from gravity_tc.common.compat import zip_equal
from gravity_tc.tides.longman import longman_tide
from tests.conftest import Log
from tests.noise.simulate import START, noise, raw_file
from tests.survey.simulate import small_dump

RECORDS = 5000 + noise("microseism", 120, 180, 0)
CLOCK = np.datetime64(START) + np.arange(120) * np.timedelta64(35, "s")
TIDES = longman_tide(CLOCK, 37.5, 55.8)
SMALL = raw_file("<", RECORDS[:3, :12], [1, 2, 3], TIDES[:3])


@pytest.mark.parametrize(("order", "name"), [("<", "a.sgd"), (">", "a.RAW")])
def test_binary_file_gives_back_its_samples(tmp_path, log, order, name):
    (tmp_path / name).write_bytes(raw_file(order, RECORDS, [51.1] * 120, TIDES))
    samples = read_samples(tmp_path / name, feedback=log)
    np.testing.assert_allclose(samples.values, RECORDS, atol=0.0005, rtol=0)
    assert (samples.readings.time_utc == CLOCK).all()
    assert (samples.readings.meter[0], samples.readings.station[0], log.warnings) == (
        "40001",
        "51.1",
        [],
    )


@pytest.mark.parametrize("tilt", [(100, 0), (0, -100), (-60, 80)])
def test_tilted_meter_gives_the_samples_of_a_level_one(tmp_path, log, tilt):
    """At 100 arc seconds the sensor reads 0.115 mGal too little."""
    (tmp_path / "a.sgd").write_bytes(raw_file("<", RECORDS, [1] * 120, TIDES, tilt=tilt))
    samples = read_samples(tmp_path / "a.sgd", feedback=log)
    np.testing.assert_allclose(samples.values, RECORDS, atol=0.001, rtol=0)
    assert not log.warnings


def test_one_cause_in_several_files_gives_one_message(tmp_path, log):
    unknown_record = b"\x99\x99\x04\x00"
    off_scale = np.full(180, 8200.0)
    for number, name in enumerate(["a.sgd", "b.sgd", "c.sgd"]):
        records = [RECORDS[number], off_scale, RECORDS[number, :1]]
        data = raw_file("<", records, [number] * 3, TIDES[:3])
        (tmp_path / name).write_bytes(data + unknown_record)
    read_samples(tmp_path, feedback=log)
    assert len(log.warnings) == 3
    for cause in ("unknown kind", "no samples", "off its scale"):
        assert log.warned("a.sgd", "b.sgd", "c.sgd", cause)
    (assumed,) = [note for note in log.notes if note.startswith("Assumed")]
    assert "a.sgd, b.sgd, c.sgd" in assumed


def test_clock_and_hemisphere_are_found_from_the_tide(tmp_path, log):
    records, step = 5000 + noise("white", 100, 1500, 0), np.timedelta64(255, "s")
    utc = np.datetime64(START) + np.timedelta64(4, "h") + np.arange(100) * step
    (tmp_path / "a.sgd").write_bytes(
        raw_file("<", records, [1] * 100, longman_tide(utc, -70, -33), (70, 33))
    )
    readings = read_samples(tmp_path, feedback=log).readings
    assert (readings.time_utc[0], readings.longitude[0], readings.latitude[0]) == (utc[0], -70, -33)
    assert log.warned("-4 h from UTC")

    told = Log()
    readings = read_samples(tmp_path, utc_offset=-4, feedback=told).readings
    assert (readings.time_utc[0], readings.longitude[0]) == (utc[0], -70)
    assert told.warned("hemisphere")
    assert not told.warned("Set the UTC offset")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SMALL[:-100], "byte 882: the file ends 154 bytes into a record"),
        (SMALL[:376] + b"\x02\x00" + SMALL[378:], "byte 374: a record length of 2 makes no sense"),
        (SMALL[:376] + b"\xff\x00" + SMALL[378:], "makes no sense"),
        (SMALL[:374], "no raw samples"),
        (b"hello", "isn't a CG-5 raw file"),
    ],
    ids=range(5),
)
def test_damaged_binary_file_is_refused(tmp_path, data, message):
    (tmp_path / "a.sgd").write_bytes(data)
    with pytest.raises(InputError, match=f"a.sgd.*{message}"):
        read_samples(tmp_path / "a.sgd")


@given(st.integers(0, len(SMALL)), st.binary(max_size=8), st.integers(0, 8))
def test_any_damage_gives_our_error_or_finite_values(tmp_path, start, patch, removed):
    (tmp_path / "a.sgd").write_bytes(SMALL[:start] + patch + SMALL[start + removed :])
    try:
        filtered = blue_filter(
            read_samples(tmp_path / "a.sgd", utc_offset=0, feedback=Log()), feedback=Log()
        )
    except InputError as error:
        assert "a.sgd" in str(error)  # noqa: PT017
    else:
        assert np.isfinite(filtered.readings.gravity_mgal + filtered.readings.sd_mgal).all()


def test_smp_must_match_its_dump(tmp_path, log):
    (tmp_path / "a.smp").write_text("1 2 3 4\n" * 10)
    with pytest.raises(InputError, match=r"needs its text dump beside it, as a\.txt"):
        read_samples(tmp_path / "a.smp")
    (tmp_path / "A.TXT").write_text(small_dump())
    with pytest.raises(InputError, match=r"10 samples, but the 5 readings of A\.TXT need 1,800"):
        read_samples(tmp_path / "a.smp", feedback=log)
    (tmp_path / "a.smp").write_text("1 2 3 4\n1 2")
    with pytest.raises(InputError, match="line 2"):
        read_samples(tmp_path / "a.smp", feedback=log)


def test_survey_folder_filters_raw_files_and_reads_the_rest(tmp_path, log):
    (tmp_path / "a.sgd").write_bytes(raw_file("<", RECORDS, [1] * 120, TIDES))
    (tmp_path / "day2.txt").write_text(small_dump())
    readings = read_survey(tmp_path, feedback=log)
    assert len(readings) == 125
    assert readings.gravity_mgal[:120].std() < 0.7 * RECORDS.mean(axis=1).std()


def test_four_forms_of_a_real_dump_agree_and_rebuild_the_meters_values(reference, log):
    path = next((reference / "data/cg5-raw").glob("1502*.txt"))
    dump = read_readings(path)
    forms = [
        read_samples(path.with_suffix(suffix), feedback=log) for suffix in (".sgd", ".raw", ".smp")
    ]
    for samples in forms:
        # The text dump rounds the meter's constants, which moves every sample by under 0.01 µGal.
        np.testing.assert_allclose(samples.values, forms[0].values, atol=1e-5, rtol=0)
        for name in (
            "meter",
            "station",
            "line",
            "time_utc",
            "meter_mgal",
            "meter_tide_mgal",
            "sd_mgal",
        ):
            assert getattr(samples.readings, name).tolist() == getattr(dump, name).tolist()
        assert (samples.readings.gravity_mgal - dump.gravity_mgal).std() < 0.0015
    assert not log.warnings


def test_real_smp_with_another_dump_of_the_same_length_is_refused(reference, tmp_path):
    path = next((reference / "data/cg5-raw").glob("1502*.txt"))
    shutil.copy(path, tmp_path / "a.txt")
    (tmp_path / "a.smp").write_text(
        "\n".join(np.roll(path.with_suffix(".smp").read_text().splitlines(), 9900))
    )
    with pytest.raises(InputError, match="don't give the meter's own readings"):
        read_samples(tmp_path / "a.smp")


def test_real_dumps_scatter_less_than_the_mean_and_the_meter(reference, log):
    samples = read_samples(reference / "data/cg5-raw", feedback=log)
    filtered = blue_filter(samples, feedback=log)
    readings = filtered.readings
    assert len(readings) == 1215
    assert log.warned("1738", "45 readings", "off its scale")
    pairs = (readings.station[1:] == readings.station[:-1]) & (
        np.abs(np.diff(readings.time_utc)) < np.timedelta64(200, "s")
    )
    blue, mean, meter = (
        np.sqrt(np.mean(np.diff(v)[pairs] ** 2) / 2)
        for v in (readings.gravity_mgal, filtered.boxcar_mgal, readings.meter_mgal)
    )
    assert blue <= 0.93 * min(mean, meter)
    good = readings.use != 0
    steps = np.diff(readings.gravity_mgal)[pairs & good[1:] & good[:-1]]
    assert np.sqrt(np.mean(readings.sd_mgal[good] ** 2)) == pytest.approx(
        steps.std() / np.sqrt(2), rel=0.1
    )
    for weights, record, value in zip_equal(
        filtered.weights, samples.values, readings.gravity_mgal
    ):
        assert (weights.sum(), weights @ record) == pytest.approx((1, value), abs=1e-9)
