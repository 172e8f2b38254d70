from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import sparse

from gravity_tc import (
    Adjustment,
    Corrections,
    InputError,
    Rules,
    Tie,
    adjust_network,
    read_readings,
    read_stations,
    read_ties,
)
from gravity_tc.common.compat import zip_equal
from gravity_tc.instruments.readings import join_readings
from gravity_tc.survey.solving.least_squares import solve
from tests.conftest import Log
from tests.survey.simulate import START, readings_of, simulate_network


def values(network):
    return dict(zip_equal(network.stations.name, network.gravity_mgal))


def errors(network, truth):
    return network.gravity_mgal - [truth[name] for name in network.stations.name]


@pytest.mark.parametrize("seed", range(5))
def test_sparse_solution_is_the_dense_one(seed):
    generator = np.random.default_rng(seed)
    station = np.concatenate(
        [np.arange(12), generator.integers(0, 12, 30), np.zeros(25, dtype=int)]
    )
    columns = sparse.random(len(station), 6, 0.4, "csr", random_state=seed)
    observed, variance = (
        generator.normal(size=len(station)),
        generator.uniform(0.5, 2, len(station)),
    )
    solution = solve(station, columns, observed, variance, np.full(6, np.inf))
    design = np.hstack([np.eye(12)[station], columns.toarray()])
    covariance = np.linalg.inv(design.T / variance @ design)
    expected = covariance @ (design.T / variance) @ observed
    assert np.append(solution.gravity, solution.parameters) == pytest.approx(expected)
    assert np.append(solution.gravity_variance, solution.parameter_variance) == pytest.approx(
        np.diag(covariance)
    )
    residuals = np.diag(variance) - design @ covariance @ design.T
    np.testing.assert_allclose(
        solution.residual_covariance(np.arange(len(station))), residuals, atol=1e-9
    )
    assert solution.residual_variance == pytest.approx(np.diag(residuals), abs=1e-9)


def test_each_meter_and_day_has_its_own_offset_and_drift(log):
    parts = [
        readings_of([("base", 4000), ("a", 4001.6), ("b", 4003.2), ("base", 4000.3)], step=60),
        readings_of(
            [("b", 4100), ("c", 4089.95), ("b", 4099.9)], start=START + timedelta(1), step=60
        ),
        readings_of([("c", 10), ("d", 12), ("c", 10)], meter="B"),
    ]
    network = adjust_network(join_readings(parts), {"base": 978_600}, feedback=log)
    assert values(network) == pytest.approx(
        {"base": 978_600, "a": 978_601.5, "b": 978_603, "c": 978_593, "d": 978_595}, abs=1e-5
    )
    assert [loop.drift_mgal_h for loop in network.loops] == pytest.approx([0.1, -0.05, 0], abs=1e-5)
    assert not log.warnings


@pytest.mark.parametrize("longitude", [0, 150, -120])
def test_loop_runs_through_midnight(log, longitude):
    visits = [("base", 0), *((f"s{n}", 5 + 0.01 * n) for n in range(1, 20)), ("base", 0.2)]
    network = adjust_network(
        readings_of(visits, start=datetime(2024, 1, 1, 14), step=60, longitude=longitude),
        {"base": 0},
        feedback=log,
    )
    assert len(network.loops) == 1
    assert network.gravity_mgal[1:] == pytest.approx(5, abs=1e-5)


@pytest.mark.parametrize(
    ("longitude", "rest_starts_utc", "loop_count"),
    [(90, 16, 2), (90, 4, 1), (-90, 4, 2), (-90, 16, 1), (270, 4, 2)],
)
def test_rest_ends_a_loop_only_over_local_midnight(log, longitude, rest_starts_utc, loop_count):
    """Midnight is at 18:00 UTC at 90° east, and at 06:00 UTC at 90° west."""
    visits = [("base", 0), ("a", 1), ("base", 0)]
    rest = datetime(2024, 1, 1, rest_starts_utc)
    parts = [
        readings_of(visits, start=start, longitude=longitude)
        for start in (rest - timedelta(minutes=40), rest + timedelta(hours=4))
    ]
    network = adjust_network(join_readings(parts), {"base": 0}, feedback=log)
    assert len(network.loops) == loop_count


def test_meter_written_in_two_ways_is_one_meter(log):
    readings = readings_of([("base", 0), ("a", 1.1), ("base", 0.2)], meter=["G-1", "g-1", "G-1"])
    network = adjust_network(readings, {"base": 0}, feedback=log)
    assert values(network) == pytest.approx({"base": 0, "a": 1}, abs=1e-6)


def test_results_are_tables(tmp_path, log):
    (tmp_path / "gps.csv").write_text("station,lon,lat,height\nbase,10,45,120\na,10,45.1,135\n")
    readings = readings_of([("a", 1), ("base", 0), ("a", 1)])
    stations = read_stations(tmp_path / "gps.csv")
    network = adjust_network(readings, {"base": 100}, stations, feedback=log)
    assert {name: column.tolist() for name, column in network.to_columns().items()} == {
        "station": ["a", "base"],
        "gravity_mgal": pytest.approx([101, 100]),
        "gravity_sd_mgal": pytest.approx([0.007, 0], abs=0.0005),
        "occupations": [2, 1],
        "is_base": [False, True],
        "height_m": [135, 120],
        "own_sd_mgal": pytest.approx([0.007 / 2**0.5] * 2, abs=0.0005),
    }
    links = network.links.to_columns()
    assert {column.shape for column in links.values()} == {(2,)}
    assert links["adjusted_mgal"] == pytest.approx([-1, 1])
    fit = network.fit.to_columns()
    assert list(fit) == ["status", "reason", "adjusted_loop", "drift_mgal", "residual_mgal"]
    assert {column.shape for column in fit.values()} == {(3,)}


@pytest.mark.parametrize(
    ("value", "use", "message"),
    [
        (1.5, 0, "2 readings were rejected: 1 by you, and 1 as an outlier (station 104, 10:32)."),
        (1.5, np.nan, "1 reading was rejected as an outlier (station 104, 10:32). Times are in"),
        (1.0, 0, "1 reading was rejected by you."),
    ],
)
def test_message_on_rejected_readings(log, value, use, message):
    visits = [("base", 0), ("104", 1), ("104", value), ("104", 1), ("104", 1), ("base", 0)]
    uses = [np.nan, np.nan, np.nan, np.nan, use, np.nan]
    readings = readings_of(visits, start=datetime(2024, 1, 1, 10, 30), step=1, use=uses)
    adjust_network(readings, {"base": 0}, feedback=log)
    (warning,) = log.warnings
    assert warning.startswith(message)


def test_part_tied_to_nothing_is_named_and_gets_no_value(log):
    parts = [
        readings_of([("base", 0), ("a", 1), ("base", 0)]),
        readings_of([("x", 0), ("y", 1), ("x", 0)], meter="B"),
    ]
    network = adjust_network(join_readings(parts), {"base": 0}, feedback=log)
    assert np.isnan(network.gravity_mgal).tolist() == [False, False, True, True]
    assert network.fit.status.tolist() == ["used"] * 3 + ["not tied"] * 3
    assert log.warned("(x, y)", "no chain")


def test_open_loop_is_reported_and_its_errors_grow(log):
    network = adjust_network(
        readings_of([("base", 0), ("a", 1), ("b", 2)], step=120), {"base": 0}, feedback=log
    )
    assert network.gravity_mgal == pytest.approx([0, 1, 2], abs=1e-6)
    assert network.gravity_sd_mgal[1:] == pytest.approx([0.06, 0.12], rel=0.02)
    assert log.warned("No repeat measures the drift")


def test_unknown_base_is_refused_with_the_stations():
    with pytest.raises(InputError, match=r"'9999' has no readings.*base, a"):
        adjust_network(readings_of([("base", 0), ("a", 1), ("base", 0)]), {"9999": 0})


def test_without_a_base_the_most_visited_station_is_zero(log):
    network = adjust_network(readings_of([("a", 1), ("b", 3), ("c", 4), ("b", 3)]), feedback=log)
    assert values(network) == pytest.approx({"a": -2, "b": 0, "c": 1}, abs=1e-6)
    assert log.warned("most visited station, b")


def test_rules_reject_with_a_reason_and_the_user_overrules(log):
    visits = (
        [("base", 0)] * 2
        + [("a", 1.5), ("a", 1), ("a", 1), ("a", 1), ("a", 1.2), ("a", 1), ("a", 1), ("a", 1)]
        + [("base", 0)]
    )
    nothing = [np.nan] * 11
    readings = readings_of(
        visits,
        step=1,
        tilt_x_arcsec=[0, 0, 0, -99, *nothing[4:]],
        sd_mgal=[0] * 4 + [3] + nothing[5:],
        duration_s=[60] * 5 + [3] + [60] * 5,
    )
    settings = Adjustment(rules=Rules(settling_time=30))
    network = adjust_network(readings, {"base": 0}, adjustment=settings, feedback=log)
    assert [reason.split(" ")[0] for reason in network.fit.reason] == [
        "settling",
        "",
        "settling",
        "tilt",
        "scatter",
        "shorter",
        "far",
        "",
        "",
        "",
        "",
    ]
    assert values(network)["a"] == pytest.approx(1, abs=1e-6)
    assert log.warned(
        "6 readings were rejected: 2 while the meter was settling",
        "1 for a tilt over 60 arc seconds (station a, 09:33)",
        "1 for being shorter than 10 s",
    )
    use = np.array([np.nan] * 6 + [1, 0, 0, 0, np.nan])
    overruled = adjust_network(
        replace(readings, use=use), {"base": 0}, adjustment=settings, feedback=log
    )
    assert values(overruled)["a"] == pytest.approx(1.2, abs=1e-6)


def test_tare_that_the_user_marks(log):
    visits = [("base", 0), ("a", 1), ("base", 0), ("b", 7), ("base", 5)]
    network = adjust_network(readings_of(visits, tare=[0, 0, 0, 1, 0]), {"base": 0}, feedback=log)
    assert values(network) == pytest.approx({"base": 0, "a": 1, "b": 2}, abs=1e-4)
    assert network.fit.drift_mgal == pytest.approx([0, 0, 0, 5, 5], abs=1e-4)


def test_blunders_and_tares_are_found_and_the_errors_are_honest():
    inside, wrongly, tares = [], 0, 0
    for seed in range(30):
        survey = simulate_network(seed)
        network = adjust_network(survey.readings(), {"0": 980_000}, feedback=Log())
        is_blunder = np.isin(
            network.readings.time_utc, np.array(list(survey.blunders), dtype="M8[ms]")
        )
        assert (network.fit.status[is_blunder] != "used").all(), seed
        assert any(tare.startswith("+0.2") for tare in network.tares), seed
        wrongly += (network.fit.status[~is_blunder] == "rejected").sum() / 3
        tares += len(network.tares)
        inside += (np.abs(errors(network, survey.truth)) <= 2 * network.gravity_sd_mgal)[
            1:
        ].tolist()
    assert 0.93 <= np.mean(inside) <= 0.975
    assert wrongly <= 3
    assert tares <= 31


@pytest.mark.parametrize("noise", [0.002, 0.03])
def test_clean_networks_keep_their_readings_whatever_their_noise(noise):
    inside, alarms = [], 0
    for seed in range(20):
        survey = simulate_network(seed, faults=False, noise=noise)
        network = adjust_network(survey.readings(), {"0": 980_000}, feedback=Log())
        alarms += bool(network.tares or (network.fit.status != "used").any())
        assert not network.passes_variance_test
        inside += (np.abs(errors(network, survey.truth)) <= 2 * network.gravity_sd_mgal)[
            1:
        ].tolist()
    assert 0.92 <= np.mean(inside) <= 0.98
    assert alarms <= 2


def test_blunder_that_cannot_be_placed_widens_the_error(log):
    visits = [
        ("base", 0),
        ("a", 1),
        ("b", 2),
        ("c", 3),
        ("base", 0),
        ("a", 1),
        ("b", 2.4),
        ("c", 3),
        ("base", 0),
    ]
    network = adjust_network(readings_of(visits), {"base": 0}, feedback=log)
    assert network.gravity_mgal == pytest.approx([0, 1, 2.2, 3], abs=0.001)
    assert network.gravity_sd_mgal[2] == pytest.approx(0.2, rel=0.05)
    assert log.warned("can't show which")


def test_quadratic_drift(log):
    survey = simulate_network(1, faults=False, noise=0, bow=0.01)
    network = adjust_network(
        survey.readings(), {"0": 980_000}, adjustment=Adjustment(drift_degree=2), feedback=log
    )
    assert np.abs(errors(network, survey.truth)).max() < 0.004


def test_ties_share_their_misfit_by_their_uncertainties(log):
    readings = readings_of([("a", 0), ("b", 1)] * 10)
    network = adjust_network(
        readings, {"a": Tie(980_000, 0.03), "b": Tie(980_001.05, 0.04)}, feedback=log
    )
    assert values(network)["a"] == pytest.approx(980_000 + 0.05 * 9 / 25, abs=0.0005)
    assert network.gravity_sd_mgal == pytest.approx(0.024, abs=0.0005)


def test_scales_are_solved_from_ties_or_made_to_agree(log):
    survey = simulate_network(2, faults=False, scales=(1.001, 0.9996))
    low, high = min(survey.truth, key=survey.truth.get), max(survey.truth, key=survey.truth.get)
    network = adjust_network(
        survey.readings(), {n: Tie(survey.truth[n], 0.002) for n in (low, high)}, feedback=log
    )
    assert [network.scales[meter][0] for meter in "AB"] == pytest.approx(
        [1 / 1.001, 1 / 0.9996], abs=1e-4
    )
    assert np.abs(errors(network, survey.truth)).max() < 0.02
    network = adjust_network(survey.readings(), {"0": 980_000}, feedback=log)
    assert network.scales["B"][0] - network.scales["A"][0] == pytest.approx(0.0014, abs=1e-4)
    assert not network.tares
    assert log.notes[-1].startswith("Assumed: Meter A (scale 0.999")
    assert "Meter B (scale 1.000" in log.notes[-1]


def test_station_table_decides_whether_the_line_matters(tmp_path, log):
    readings = readings_of([("0", 0), ("1", 1), ("1", 2), ("0", 0)], line=["1", "1", "2", "2"])

    def adjusted(rows, **settings):
        (tmp_path / "gps.csv").write_text(f"line,station,lon,lat,height\n{rows}")
        return adjust_network(
            readings,
            {"0": 0},
            read_stations(tmp_path / "gps.csv"),
            Adjustment(**settings),
            feedback=log,
        )

    grid = adjusted(",0,10,45,1\n1,1,10,45.1,2\n2,001,10,45.2,3\n2,5,10,45.3,4\n")
    assert values(grid) == pytest.approx({"0": 0, "1/1": 1, "2/1": 2}, abs=1e-6)
    assert grid.stations.height.tolist() == [1, 2, 3]
    assert log.warned("1 station with no readings: 2/5")
    assert adjusted("9,1,10,45,1\n").stations.name.tolist() == ["0", "1"]
    assert log.warned("no coordinates for 1 station with readings: 0")
    with pytest.raises(InputError, match="station 1 has different coordinates on lines 2, 3"):
        adjusted("1,1,10,45,1\n2,1,10,46,1\n", match="station")


def test_cg6_calibration_line_recovers_its_absolute_values(reference, backend, log):
    readings = read_readings(sorted((reference / "data/cg6").glob("CG-6_05*")))
    ties = read_ties(reference / "data/cg6/absolute.xlsx")
    truth = {
        name: tie.gravity + (tie.gradient + tie.gradient_change * tie.height) * tie.height
        for name, tie in ties.items()
    }
    # Only the ends are held. The others lend their gradients, and next to no weight.
    loose = {
        name: tie if name in ("P01", "P08") else replace(tie, sd=10) for name, tie in ties.items()
    }
    settings = Adjustment(corrections=Corrections(sensor_offset=0.0658))
    misfit = errors(adjust_network(readings, loose, adjustment=settings, feedback=log), truth)
    assert np.abs(misfit).max() < 0.035  # of a range of 618 mGal


def test_three_cg5_meters_agree_once_their_scales_do(reference, log):
    readings = read_readings(reference / "data/cg5/three-meters", feedback=log)
    site = np.array([name[0] for name in readings.station], dtype=object)
    network = adjust_network(replace(readings, station=site), {"1": 0}, feedback=log)
    assert (network.fit.status == "used").all()
    assert len(network.links.meter) == 12
    assert np.abs(network.links.residual_mgal).max() < 0.01
    assert network.scales["40443"][0] / network.scales["41262"][0] == pytest.approx(
        1.0038, abs=3e-4
    )
