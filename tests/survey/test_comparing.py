"""The change between two surveys."""

import numpy as np
import pytest

import gravity_tc as gt
from tests.conftest import Log
from tests.survey.repeats import PLANTED, score, two_visits

NAMES = list("ABCDEF")
GRAVITY = np.array([0, 12.0, -7.5, 3.25, 20.0, -15.0])


def table(change=0.0, **more):
    columns = {
        "station": NAMES,
        "gravity_mgal": GRAVITY + change,
        "gravity_sd_mgal": [0, 0.003, 0.003, 0.003, 0.003, 0.003],
        "is_base": [1, 0, 0, 0, 0, 0],
        "longitude": np.linspace(10, 10.05, 6),
        "latitude": [50.0] * 6,
        "height_m": [100.0] * 6,
    }
    return {name: values for name, values in (columns | more).items() if values is not None}


def at(name, size):
    return size * (np.array(NAMES) == name)


def compare(later, log, earlier=None, reference=None, **settings):
    earlier = earlier or table()
    return gt.compare_surveys(
        earlier, later, gt.Comparing(**settings), reference=reference, feedback=log
    )


def test_change_error_significance_and_water(log):
    found = compare(table(at("B", 0.0419) + at("C", -0.008) + at("D", -0.009) + 500), log)
    assert found.change_mgal == pytest.approx([0, 0.0419, -0.008, -0.009, 0, 0], abs=1e-9)
    assert found.change_sd_mgal == pytest.approx([0] + [0.003 * 2**0.5] * 5)
    assert found.significant.tolist() == [False, True, False, True, False, False]
    assert found.water_change_m[1] == pytest.approx(1, abs=0.001)  # 41.9 µGal, as in any textbook
    assert not compare(table(at("D", -0.009)), log, confidence=99).significant.any()
    assert log.warnings == []


@pytest.mark.parametrize(
    "design",
    [{}, {"reference": "12"}, {"reference": ["0", "9", "20"], "absolute_sd": 0.01}],
    ids=["base", "another", "several"],
)
def test_a_planted_change_is_found_and_one_in_twenty_others_is_significant(design):
    found, detected, alarms = score(range(40), **design)
    assert found.mean() == pytest.approx(PLANTED, abs=0.003)
    assert detected.mean() > 0.6
    assert 0.025 < alarms.mean() < 0.085


def test_own_errors_are_those_of_differences_whatever_the_datum():
    relative, absolute = (two_visits(1, absolute_sd=sd)[0] for sd in (0, 0.05))
    assert absolute.gravity_sd_mgal.min() == pytest.approx(0.05)
    assert absolute.own_sd_mgal.max() < 0.006
    from_base = np.hypot(relative.own_sd_mgal[1:], relative.own_sd_mgal[0])
    assert np.mean(from_base**2) == pytest.approx(np.mean(relative.gravity_sd_mgal[1:] ** 2), 0.01)


def test_a_mark_that_rises_loses_gravity_which_is_no_change(log):
    risen = table(at("B", -0.03086) + at("C", 0.02), height_m=100 + at("B", 0.1) + 45)
    found = compare(risen, log)
    assert found.change_mgal == pytest.approx(at("C", 0.02), abs=1e-9)
    assert found.uplift_effect_mgal == pytest.approx(at("B", -0.03086))
    assert found.uplift_m[1] == pytest.approx(45.1)
    assert compare(risen, log, correct_heights=False).change_mgal[1] == pytest.approx(-0.03086)
    assert compare(risen, log, gradient=0.2).change_mgal[1] == pytest.approx(-0.01086)
    sd = compare(risen, log, height_sd=0.01).change_sd_mgal
    assert sd[:2] == pytest.approx([0, np.sqrt(2 * 0.003**2 + 2 * 0.003086**2)])
    # The reference's own rise counts too.
    found = compare(table(at("A", -0.03086), height_m=100 + at("A", 0.1)), log)
    assert found.change_mgal == pytest.approx(np.zeros(6), abs=1e-9)
    assert log.warnings == []


def test_absolute_change_needs_no_reference(log):
    earlier = table(980_000, gravity_sd_mgal=[0.004] * 6)
    later = table(980_000.03, gravity_sd_mgal=[0.003] * 6)
    found = compare(later, log, earlier, absolute=True)
    assert found.change_mgal == pytest.approx([0.03] * 6)
    assert found.change_sd_mgal == pytest.approx([0.005] * 6)
    assert log.warnings == []
    assert not compare(later, log, earlier).change_mgal.any()
    assert log.warned("reference itself has changed by +30 ± 5", "ABSOLUTE")


NOISE = np.array([0, 1, -1, 0.5, -0.7, 1.2]) / 1000
MISTAKES = {
    "a renamed station": (table(NOISE, station=list("ABCDEX")), ["(F)", "(X)", "SAME_STATIONS"]),
    "one survey twice": (table(), ["exactly the same"]),
    "another mark": (table(NOISE, latitude=50 + at("C", 0.01)), ["(C)", "1,112 m apart"]),
    "a misnamed station": (table(at("E", 3.0)), ["(E)", "3.00 mGal"]),
    "another scale": (table(NOISE + 0.002 * GRAVITY), ["1.00198", "METER_SCALE"]),
    "a wrong height": (table(NOISE, height_m=100 + at("D", 2.0)), ["(D)", "wasn't taken off"]),
    "rough heights": (table(NOISE, height_m=100 + 80 * NOISE[::-1]), ["CORRECT_HEIGHTS"]),
    "a missing height": (
        table(at("B", -0.006), height_m=[100, 100.02, 100, 100, 100, np.nan]),
        ["no height in both surveys", "(F)"],
    ),
    "no errors": (table(NOISE, gravity_sd_mgal=None), ["no gravity_sd_mgal"]),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_gives_one_warning_that_names_it(log, name):
    later, words = MISTAKES[name]
    compare(later, log)
    assert log.warned(*words), log.warnings
    assert len(log.warnings) == 1


def test_a_reference_that_has_changed_is_named(log):
    found = compare(table(at("C", 0.06)), log, reference=["a", "B", "C"])
    assert found.change_mgal == pytest.approx(at("C", 0.06) - 0.02)
    assert log.warned("haven't changed alike", "mean, C +40")


def test_sound_surveys_give_no_warning(log):
    for seed in range(8):
        gt.compare_surveys(*two_visits(seed), reference=[0, 9, 20], feedback=log)
    assert log.warnings == []


def test_stations_are_matched_by_name_in_any_order_and_through_aliases(log):
    later = table(at("F", 0.02), station=["a", "b", "c", "d", "e", "new F"])
    later = {name: np.array(values)[::-1] for name, values in later.items()}
    found = compare(later, log, aliases={"F": "new F"})
    assert dict(zip(found.stations.name, found.change_mgal))["new F"] == pytest.approx(0.02)
    assert log.warnings == []


@pytest.mark.parametrize(
    ("later", "options", "message"),
    [
        (table(station=list("UVWXYZ")), {}, "No station has gravity in both"),
        (table(station=list("ABCDEe")), {}, "station E, e is in it more than once"),
        (table(999 * GRAVITY), {}, "gravity_ugal"),
        (table(NOISE), {"reference": "Q"}, "reference Q doesn't have gravity"),
        (table(NOISE), {"absolute": True}, "its gravity is relative"),
        (table(is_base=None), {"earlier": table(is_base=None)}, "share no base"),
        (table(tide_source=["meter"] * 6), {}, "it holds readings"),
    ],
)
def test_refusals(later, options, message):
    with pytest.raises(gt.InputError, match=message):
        compare(later, Log(), **options)
