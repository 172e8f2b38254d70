"""Vertical gradients, from stations that were read at several heights."""

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.survey import review_network
from tests.conftest import Log
from tests.survey.simulate import readings_of

ON_MARK = {"A": 0.0, "B": 1.5, "C": -2.0}
FALL = {"A": 0.3086, "B": 0.25, "C": 0.3086}
ROUTE = [("A", 0.2), ("B", 0.2), ("B", 1.2), ("B", 0.2), ("B", 1.2), ("C", 0.2), ("A", 0.2)]


def survey(route=ROUTE, fall=FALL, noise=0.0, seed=0, typed=None):
    """Three readings at each set-up, with a drift."""
    generator = np.random.default_rng(seed)
    visits = []
    for name, height in route:
        value = 3000 + ON_MARK[name] - fall[name] * height + generator.normal(0, noise)
        visits += [(name, value + 0.001 * (len(visits) + repeat)) for repeat in range(3)]
    heights = np.repeat([height for _, height in route] if typed is None else typed, 3)
    return readings_of(visits, step=3, instrument_height_m=heights)


def test_a_gradient_is_solved_and_brings_its_station_to_the_mark(log):
    network = gt.adjust_network(survey(), base="A", feedback=log)
    assert network.gravity_mgal == pytest.approx([0, 1.5, -2], abs=1e-5)
    assert network.gradient_mgal_m == pytest.approx([np.nan, 0.25, np.nan], abs=1e-5, nan_ok=True)
    assert np.abs(network.fit.residual_mgal).max() < 1e-5
    assert network.occupations.tolist() == [2, 4, 1]
    assert network.to_columns()["gradient_sd_mgal_m"][1] > 0
    assert log.warnings == []
    assert any("Station B (0.2500 ± " in note for note in log.notes)
    review = review_network(survey(), None, None, gt.Adjustment(), "A", log)
    assert np.abs(review.placed.residual_mgal).max() < 1e-5


def test_one_station_alone_gives_its_gradient_with_an_honest_error(log):
    route = [("B", 0.2), ("B", 0.7), ("B", 1.2)] * 4
    errors = []
    for seed in range(60):
        network = gt.adjust_network(survey(route, noise=0.005, seed=seed), base="B", feedback=log)
        errors.append((network.gradient_mgal_m[0] - 0.25) / network.gradient_sd_mgal_m[0])
    assert np.std(errors) == pytest.approx(1, abs=0.25)
    assert not log.warned("stayed at one station")


def test_a_tie_comes_down_by_the_solved_gradient_from_where_it_was_measured():
    measured = 980_000 - 0.25 * 0.7
    tie = gt.Tie(measured - 0.3 * 0.3, 0.002, height=1.0, gradient=0.3, measured_height=0.7)
    for own in (tie, gt.Tie(measured, height=0.7)):
        network = gt.adjust_network(survey(), {"B": own}, feedback=Log())
        assert network.gravity_mgal - 980_000 == pytest.approx([-1.5, 0, -3.5], abs=2e-5)
        assert network.gradient_mgal_m[1] == pytest.approx(0.25, abs=2e-5)


def test_heights_from_a_side_table_part_set_ups_that_follow_each_other(tmp_path, log):
    rows = "".join(f"{name},{height}\n" for name, height in ROUTE)
    (tmp_path / "heights.csv").write_text(f"station,instrument_height_m\n{rows}")
    corrections = gt.Corrections(instrument_heights=tmp_path / "heights.csv")
    network = gt.adjust_network(
        survey(typed=[np.nan] * 7), None, None, gt.Adjustment(corrections=corrections), base="A"
    )
    assert network.gradient_mgal_m[1] == pytest.approx(0.25, abs=1e-5)


def test_a_mistyped_height_is_no_gradient(log):
    route = [("A", 0.2), ("B", 0.2), ("C", 0.2)] * 4
    typed = [0.2] * 12
    typed[4] = 0.8
    network = gt.adjust_network(survey(route, typed=typed), base="A", feedback=log)
    assert np.isnan(network.gradient_mgal_m).all()
    assert "gradient_mgal_m" not in network.to_columns()
    assert network.gravity_mgal[1] == pytest.approx(1.5, abs=0.015)
    assert log.warned("Station B", "check those heights")


def test_ordinary_tripods_and_the_switch_solve_none(log):
    ordinary = survey([("A", 0.2), ("B", 0.2), ("A", 0.45), ("B", 0.4), ("A", 0.3)])
    assert np.isnan(gt.adjust_network(ordinary, base="A", feedback=log).gradient_mgal_m).all()
    off = gt.Adjustment(solve_gradients=False)
    network = gt.adjust_network(survey(), None, None, off, base="A", feedback=log)
    assert np.isnan(network.gradient_mgal_m).all()
