"""When the ties may give a scale, and what is said when they disagree."""

from datetime import timedelta

import numpy as np
import pytest

from gravity_tc import Adjustment, InputError, Tie, adjust_network
from gravity_tc.common.compat import zip_equal
from gravity_tc.instruments.readings import join_readings
from tests.conftest import Log
from tests.survey.simulate import START, readings_of, simulate_network

LINE = {"A": 0.0, "B": 15.0, "C": 150.0, "D": 220.0, "E": 300.0}
DATUM = 980_000


def out_and_back(scale=1.0, **columns):
    return readings_of([(name, 3000 + LINE[name] / scale) for name in "ABCDEDCBA"], **columns)


def adjust(readings, errors, log, sd=0.005, **settings):
    ties = {name: Tie(DATUM + LINE[name] + error, sd) for name, error in errors.items()}
    network = adjust_network(readings, ties, None, Adjustment(**settings), feedback=log)
    misses = network.gravity_mgal - DATUM - [LINE[name] for name in network.stations.name]
    return dict(zip_equal(network.stations.name, misses)), network


def test_a_possible_scale_over_a_wide_range_is_solved(log):
    misses, network = adjust(out_and_back(1.0005), {"A": 0, "E": 0}, log)
    assert network.scales["A"][0] == pytest.approx(1.0005, abs=1e-6)
    assert misses["C"] == pytest.approx(0, abs=1e-3)
    assert not log.warnings


@pytest.mark.parametrize("sd", [0, 0.005])
@pytest.mark.parametrize(
    ("errors", "why"),
    [
        ({"A": 0, "B": 0.06}, "too little to measure it"),
        ({"A": 0, "E": 10}, "no meter is that far off"),
    ],
)
def test_two_ties_that_disagree_give_no_scale(log, sd, errors, why):
    misses, network = adjust(out_and_back(), errors, log, sd)
    gap = max(errors.values())
    assert not network.scales
    assert misses["D"] == pytest.approx(gap / 2, abs=0.003)
    assert network.gravity_sd_mgal.min() == pytest.approx(gap / 2, rel=0.1)
    assert log.warned(f"The ties disagree by {gap:.3f} mGal", why)
    assert len(log.warnings) == 1


@pytest.mark.parametrize("sd", [0, 0.005])
@pytest.mark.parametrize("wrong", "ACDE")
def test_one_wrong_tie_among_four_is_set_aside(log, sd, wrong):
    errors = dict.fromkeys("ACDE", 0) | {wrong: 0.5}
    misses, _ = adjust(out_and_back(1.0005), errors, log, sd)
    assert list(misses.values()) == pytest.approx([0] * 5, abs=0.002)
    assert log.warned(f"Station {wrong} (+0.500 mGal)")
    assert len(log.warnings) == 1


def test_a_large_scale_from_two_ties_is_said_to_be_unchecked(log):
    adjust(out_and_back(), {"A": 0, "E": 0.6}, log)
    assert log.warned("A and E disagree", "0.600 mGal", "1.00200")


def test_three_ties_can_calibrate_a_counter(log):
    misses, _ = adjust(out_and_back(1.05), {"A": 0, "C": 0, "E": 0}, log)
    assert misses["D"] == pytest.approx(0, abs=0.01)
    assert log.warned("scale 1.0500", "calibration")


def test_meters_that_differ_by_five_per_cent_are_refused(log):
    counter = out_and_back(1.05, meter="G", start=START + timedelta(days=1))
    with pytest.raises(InputError, match=r"scales differ by 4\.9 %.*CALIBRATION"):
        adjust(join_readings([out_and_back(), counter]), {"A": 0}, log)


def test_sound_ties_are_not_blamed_for_blunders_or_noise():
    for seed in range(10):
        survey = simulate_network(seed, scales=(1.0003, 0.9996))
        random = np.random.default_rng(seed)
        ties = {name: Tie(survey.truth[name] + random.normal(0, 0.01), 0.01) for name in "01234"}
        log = Log()
        adjust_network(survey.readings(), ties, feedback=log)
        assert not log.warned("tie", "disagree with")
        assert not log.warned("ties disagree")
        assert not log.warned("set aside")


@pytest.mark.parametrize(
    ("columns", "on_mark"),
    [
        ({"Transfer Height": [100]}, 0.3086),
        ({"Transfer Height": [1.0], "Gradient": [-3.0]}, 0.3),
        ({"Transfer Height": [100], "Gradient": [-280]}, 0.28),
        ({"Transfer Height (mm)": [1000], "Gradient": [2800]}, 0.28),
        ({"Transfer Height (cm)": [5], "Gradient": [0.2]}, 0.01),
    ],
)
def test_a_tie_with_no_units_shows_them_by_its_sizes(log, columns, on_mark):
    ties = Tie.from_columns({"station": ["A"], "gravity": [980e6], "sd": [5]} | columns)
    network = adjust_network(out_and_back(), ties, feedback=log)
    assert network.gravity_mgal[0] - DATUM == pytest.approx(on_mark, abs=1e-6)


def test_an_error_too_large_for_milligal(log):
    ties = Tie.from_columns({"station": ["A"], "gravity": [980e3], "sd": [5]}, feedback=log)
    assert ties["A"].sd == 0.005
    assert log.warned("taken as µGal")


def test_an_empty_tie_height_is_not_silently_zero(log):
    columns = {"station": ["A", "B"], "g": [980e3] * 2, "sd": [0.01] * 2, "h_eff": [1.2, None]}
    Tie.from_columns(columns, feedback=log)
    assert log.warned("h_eff is empty for B")
