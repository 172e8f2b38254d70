from dataclasses import fields

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from gravity_tc import Blue, EvenSeries, InputError, Readings, analyse_noise, blue_filter
from gravity_tc.common.compat import zip_equal
from gravity_tc.noise.analysis import allan_deviation, amplitude_spectrum
from gravity_tc.noise.transients import find_transients, notch
from gravity_tc.noise.weights import SampleNoise, StationaryNoise, lag_sums, response
from gravity_tc.tables import SERIES_TABLE, even_series, read_table
from tests.noise.simulate import band, burst, noise, samples_of


@pytest.mark.parametrize("length", [9, 14, 200])
def test_weights_and_variance_are_those_of_the_matrix_formula(length):
    impulse = lfilter([1], np.poly([0.9j, -0.9j, 0.5, -0.3]).real, np.arange(3000) == 0)
    covariance = np.correlate(impulse, impulse, "full")[2999:]
    model = StationaryNoise(covariance[:61] * 400, 400, 1000)
    solved = np.linalg.solve(toeplitz(covariance[:length]), np.ones(length))
    assert model.weights(length) == pytest.approx(solved / solved.sum(), abs=1e-6)
    assert model.variance(model.weights(length)) == pytest.approx(1 / solved.sum(), rel=1e-5)


def test_gain_is_limited_on_noise_with_empty_bands():
    records = band(np.random.default_rng(0), 60_000, 0.05, 0.05, 0.2).reshape(-1, 60)
    stationary = StationaryNoise(sum(map(lag_sums, records)), records.size, 60)
    for model in (stationary, SampleNoise(records)):
        assert 1.5 < response(model.weights(60)).max() <= 10**0.5
    assert StationaryNoise(lag_sums(np.ones(60)), 60, 60).weights(60) == pytest.approx(1 / 60)


@pytest.mark.parametrize("kind", ["microseism", "traffic", "wind"])
def test_held_out_scatter_is_40_percent_below_the_boxcars_with_no_bias(log, kind):
    records, stations = noise(kind, 1500, 180, 1), np.repeat(["base", "field"], 750)
    settings = Blue(training="base", base_station="base", window=0, transients="flag")
    filtered = blue_filter(samples_of(records + 4000, stations), settings, feedback=log)
    error, plain = filtered.readings.gravity_mgal[750:] - 4000, filtered.boxcar_mgal[750:] - 4000
    assert error.std() <= 0.6 * plain.std()
    assert abs(error.mean()) < 3 * error.std() / np.sqrt(750)
    assert np.std(error / filtered.readings.sd_mgal[750:]) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("covariance", ["stationary", "sample"])
@pytest.mark.parametrize("seed", range(4))
def test_white_noise_gets_the_plain_mean_and_a_warning(log, seed, covariance):
    filtered = blue_filter(
        samples_of(noise("white", 200, 360, seed)), Blue(covariance=covariance), feedback=log
    )
    assert filtered.readings.gravity_mgal == pytest.approx(filtered.boxcar_mgal, abs=1e-12)
    assert filtered.readings.sd_mgal.mean() == pytest.approx(0.0015, rel=0.1)
    assert log.warned("the mean is used")


def test_sample_covariance_helps_too_but_less(log):
    samples = samples_of(noise("microseism", 600, 180, 2))
    stationary, sample = (
        blue_filter(samples, Blue(covariance=c), feedback=log).readings.gravity_mgal.std()
        for c in ("stationary", "sample")
    )
    assert stationary < sample < 0.85 * samples.readings.gravity_mgal.std()


def test_one_reading_at_each_station_and_of_any_length(log):
    generator = np.random.default_rng(3)
    truth = generator.uniform(3000, 3100, 150)
    records = [
        row[: generator.choice([18, 120, 180, 360])] + value
        for row, value in zip_equal(noise("microseism", 150, 360, 3), truth)
    ]
    filtered = blue_filter(samples_of(records, np.arange(150).astype(str)), feedback=log)
    long = filtered.readings.duration_s > 10
    assert (filtered.readings.gravity_mgal - truth)[long].std() < 0.7 * (
        filtered.boxcar_mgal - truth
    )[long].std()
    assert np.std((filtered.readings.gravity_mgal - truth) / filtered.readings.sd_mgal) < 1.3


def test_moving_window_follows_a_changing_microseism(log):
    generator = np.random.default_rng(4)
    swell = np.concatenate(
        [band(generator, 180 * 1200, centre, 0.01, 0.3) for centre in (0.1, 0.17, 0.3)]
    )
    samples = samples_of((swell + generator.normal(0, 0.003, len(swell))).reshape(-1, 180))
    moving, fixed = (
        blue_filter(samples, Blue(window=w), feedback=log).readings.gravity_mgal for w in (3, 0)
    )
    assert np.median(np.abs(moving)) < 0.98 * np.median(np.abs(fixed))


def test_loud_records_do_not_train_and_get_wider_errors(log):
    records = noise("microseism", 200, 180, 5)
    quiet = blue_filter(samples_of(records), feedback=log)
    records[7] *= 30
    loud = blue_filter(samples_of(records), feedback=log)
    assert loud.weights[8] == pytest.approx(quiet.weights[8], abs=5e-4)
    assert loud.readings.sd_mgal[7] > 15 * loud.readings.sd_mgal[8]


@pytest.mark.parametrize(("kind", "size"), [("traffic", 0.5), ("wind", 1.2)])
def test_transients_are_found_and_false_alarms_are_rare(kind, size):
    generator, records = np.random.default_rng(6), noise("microseism", 2000, 360, 6)
    assert not any(find_transients(record, 6).any() for record in records)
    hits = 0
    for record in records[:300]:
        bump = burst(generator, kind, size)
        start = generator.integers(0, 360 - len(bump))
        record[start : start + len(bump)] += bump
        hits += find_transients(record, 6)[start : start + len(bump)].any()
    assert hits >= 0.95 * 300


def test_transients_are_dropped_flagged_or_notched(log):
    records = noise("microseism", 60, 360, 7)
    records[[5, 59], 100:103] += [3, 1, 4]
    samples = samples_of(records, ["1"] * 59 + ["2"])
    dropped, flagged, notched = (
        blue_filter(samples, Blue(transients=t), feedback=log) for t in ("drop", "flag", "notch")
    )
    assert np.flatnonzero(dropped.transient_s).tolist() == [5, 59]
    assert np.flatnonzero(dropped.readings.use == 0).tolist() == [5]  # station 2 has no other
    assert np.isnan(flagged.readings.use).all()
    assert not notched.weights[5][100:103].any()
    assert abs(notched.readings.gravity_mgal[5]) < flagged.readings.gravity_mgal[5] / 2
    assert np.abs(np.diff(notch(np.arange(100) == 50))).max() < 0.14


def test_spectrum_and_allan_deviation_of_white_noise_and_of_a_ramp():
    white = np.random.default_rng(8).normal(0, 2, 200_000)
    assert np.sqrt(np.mean(amplitude_spectrum([white], 5)[1] ** 2)) == pytest.approx(
        2 * np.sqrt(2 / 5), rel=0.01
    )
    times, deviation = allan_deviation([white], 5)
    assert deviation[times < 40] == pytest.approx(2 / np.sqrt(5 * times[times < 40]), rel=0.06)
    times, deviation = allan_deviation([0.3 * np.arange(5000.0)], 1)
    assert deviation == pytest.approx(0.3 * times / np.sqrt(2))


def test_best_time_balances_white_noise_and_drift(log):
    series = EvenSeries(
        np.random.default_rng(9).normal(0, 0.01, 50_000) + 1e-5 * np.arange(50_000), 1.0
    )
    assert analyse_noise(series, feedback=log)[0].best_time == pytest.approx(
        (0.01 / 1e-5) ** (2 / 3), rel=0.2
    )


def test_series_from_a_table(tmp_path, log):
    def read(text, **options):
        (tmp_path / "s.csv").write_text(text)
        return even_series(read_table(tmp_path / "s.csv", SERIES_TABLE, log), **options)

    stamped = "Observatory\nTime UTC;Schwere (µGal)\n" + "".join(
        f"2024-01-01 00:00:{2 * n:02};{n},5\n" for n in range(20)
    )
    assert (read(stamped).rate, read(stamped).values[1]) == (0.5, 0.0015)
    assert read("t,a,b\n" + "".join(f"{n / 4},{n},7\n" for n in range(20)), value="b").rate == 4
    assert read("volts\n" + "1.5\n" * 20, rate=3).values.sum() == 30
    with pytest.raises(InputError, match=r"line 6.*evenly"):
        read(stamped.replace(":06;", ":07;"))


def test_spreadsheet_day_numbers_are_not_taken_for_seconds(tmp_path, log):
    rows = "".join(f"{45372.5 + n / 1440:.8f},{n}\n" for n in range(20))
    (tmp_path / "s.csv").write_text("time,gravity\n" + rows)
    with pytest.raises(InputError, match=r"line 2.*count of days"):
        even_series(read_table(tmp_path / "s.csv", SERIES_TABLE, log))
    (tmp_path / "s.csv").write_text("seconds,gravity\n" + rows)
    assert even_series(read_table(tmp_path / "s.csv", SERIES_TABLE, log)).rate == pytest.approx(
        1440
    )


def test_filtered_columns_are_the_readings_fields_and_then_the_filters(log):
    records = noise("microseism", 30, 180, 10)
    filtered = blue_filter(samples_of(records), feedback=log)
    table = filtered.to_columns()
    added = ["boxcar_mgal", "scatter_mgal", "transient_s", "estimator"]
    assert list(table) == [field.name for field in fields(Readings)] + added
    assert {column.shape for column in table.values()} == {(30,)}
    assert table["boxcar_mgal"] == pytest.approx(records.mean(axis=1))
    assert (table["gravity_mgal"] == filtered.readings.gravity_mgal).all()


def test_noise_columns_are_its_allan_deviation(log):
    (ramp,) = analyse_noise(EvenSeries(0.3 * np.arange(500.0), 1.0), feedback=log)
    table = ramp.to_columns()
    assert list(table) == ["meter", "averaging_s", "allan_mgal"]
    assert table["meter"].tolist() == ["Series"] * len(table["averaging_s"])
    assert table["allan_mgal"] == pytest.approx(0.3 * table["averaging_s"] / np.sqrt(2))


def test_meters_that_get_the_mean_share_one_warning(log):
    samples = samples_of(noise("white", 200, 360, 0))
    samples.readings.meter[100:] = "B"
    blue_filter(samples, feedback=log)
    assert len(log.warnings) == 1
    assert log.warned("Meter A", "Meter B", "the mean is used")


def test_base_is_matched_in_any_case_and_a_guessed_one_is_reported(log):
    samples = samples_of(noise("microseism", 60, 180, 11), ["Base"] * 40 + ["7"] * 20)
    named = blue_filter(samples, Blue(training="base", base_station="BASE"), feedback=log)
    assert not any(note.startswith("Assumed") for note in log.notes)
    guessed = blue_filter(samples, Blue(training="base"), feedback=log)
    assert any(note.startswith("Assumed: Meter A (station Base)") for note in log.notes)
    assert (named.readings.gravity_mgal == guessed.readings.gravity_mgal).all()
