import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gravity_tc import InputError, Levelling, Stations, find_crossovers
from tests.conftest import Log
from tests.grounds import local_stations
from tests.marine.simulate import looping_cruise

STEPS = np.arange(-6000.0, 6001, 200)
PLACES = np.arange(-5100.0, 5200, 2050)


def lattice(seed, drift=0.0):
    """Six lines each way: their points, names, measured values, and the error in those."""
    generator = np.random.default_rng(seed)
    along, across = (own.ravel() for own in np.meshgrid(STEPS, PLACES))
    x, y = np.append(along, across), np.append(across, along)
    line = np.repeat(np.arange(12), len(STEPS))
    error = generator.normal(0, 3, 12)[line]
    error += drift * generator.normal(0, 1, 12)[line] * np.tile(STEPS, 12) / 12_000
    values = x / 1000 + error + generator.normal(0, 0.2, len(x))
    return local_stations(x, y), line, values, error


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_crossing_on_a_vertex_counts_once_and_none_is_made_across_a_gap(log):
    steps = np.arange(-500.0, 501, 100)
    x, y = (
        np.concatenate([steps, 0 * steps, 0 * steps + 250]),
        np.concatenate([0 * steps, steps, steps]),
    )
    values = np.concatenate([steps / 100, 0 * steps + 2, np.where(steps == 0, np.nan, 1)])
    found = find_crossovers(
        local_stations(x, y),
        np.repeat(["a", "b", "c"], 11),
        values,
        Levelling(longest_gap=150),
        feedback=log,
    )
    assert (found.places.x.tolist(), found.misfit_mgal.tolist()) == ([0], [-2])
    assert found.shift_mgal[::11] == pytest.approx([1, -1, 0])
    assert any("gap is 200 m" in note for note in log.notes)


def test_line_names_match_in_any_case_and_each_crossing_is_one_row():
    points = local_stations(np.array([-100.0, 100, 0, 0]), np.array([0.0, 0, -100, 100]))
    table = find_crossovers(points, ["L1", "l1", 7, "007"], [10, 14, 11, 11]).to_columns()
    assert {name: column.tolist() for name, column in table.items()} == {
        "line_a": ["7"],
        "line_b": ["L1"],
        "value_a_mgal": [11],
        "value_b_mgal": [12],
        "misfit_mgal": [-1],
        "levelled_misfit_mgal": [pytest.approx(0, abs=1e-6)],
        "is_outlier": [False],
    }
    with pytest.raises(InputError, match="4 points but 3 line names"):
        find_crossovers(points, ["a", "a", "b"], [10, 14, 11, 11])


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(4, 70))
def test_crossings_are_those_of_every_pair_of_segments(seed, count):
    x, y = np.random.default_rng(seed).uniform(0, 5000, (2, count))
    expected = []
    for a in range(count - 1):
        for b in range(a + 2, count - 1):
            steps = [[x[a + 1] - x[a], x[b] - x[b + 1]], [y[a + 1] - y[a], y[b] - y[b + 1]]]
            shares = np.linalg.solve(steps, [x[b] - x[a], y[b] - y[a]])
            if (np.abs(shares - 0.5) < 0.5).all():
                expected.append(a + shares[0] - b - shares[1])
    everything = Levelling(longest_gap=1e5, least_angle=0)
    found = find_crossovers(
        local_stations(x, y), ["a"] * count, np.arange(count), everything, feedback=Log()
    )
    assert np.sort(found.misfit_mgal) == pytest.approx(np.sort(expected), abs=1e-5)


def test_one_sparse_track_gives_its_meters_drift(log):
    longitude, latitude, seconds, values = looping_cruise(12_000, 8)
    points = Stations(longitude, latitude)
    found = find_crossovers(
        points, None, values, Levelling(fit="cruise"), time=seconds, feedback=log
    )
    assert len(found.misfit_mgal) > 30
    assert (found.misfit_mgal < 0.5).all()  # the earlier pass less the later
    assert found.shift_mgal[[0, -1]] == pytest.approx([2.5, -2.5], abs=0.2)
    assert rms(found.levelled_misfit_mgal) < 0.3
    assert not log.warnings


def test_uneven_values_are_bridged_but_an_outage_is_not(log):
    longitude, latitude, _, values = looping_cruise(12_000, 8, every=1)

    def count(is_known):
        points = Stations(longitude, latitude)
        known = np.where(is_known, values, np.nan)
        return len(find_crossovers(points, None, known, feedback=log).misfit_mgal)

    rows = np.arange(len(values))
    assert count(np.random.default_rng(0).random(len(rows)) < 1 / 14) == count(True)
    assert count(rows % 70 < 5) == count(True)
    assert count((rows < 500) | (rows > 11_500)) <= 1
    assert log.warned("no value near enough", "LONGEST_GAP")


def test_a_track_with_no_lines_is_split_at_its_turns(log):
    corners = [0, 9000, 9000 + 3000j, 3000j, 6000j, 4000 + 6000j, 4000 - 3000j]
    legs = [
        np.linspace(*ends, round(abs(ends[1] - ends[0]) / 50), False)
        for ends in zip(corners, corners[1:])
    ]
    path = np.concatenate(legs)
    error = np.repeat([1.0, 0, -2, 0, 0, 4], list(map(len, legs)))
    found = find_crossovers(local_stations(path.real, path.imag), None, error, feedback=log)
    assert (found.line_a.tolist(), found.line_b.tolist()) == (["1", "3"], ["6", "6"])
    assert found.misfit_mgal == pytest.approx([-3, -6])
    assert found.levelled_misfit_mgal == pytest.approx([0, 0], abs=1e-3)


def test_drifts_are_fitted_as_well_as_shifts(log):
    points, line, values, _ = lattice(1, drift=4)
    shifted, tilted = (
        find_crossovers(points, line, values, Levelling(fit=fit), feedback=log)
        for fit in ("shift", "drift")
    )
    assert rms(shifted.levelled_misfit_mgal) > 0.7
    assert rms(tilted.levelled_misfit_mgal) < 0.2
    assert not tilted.is_outlier.any()


def test_a_bad_crossing_has_no_say(log):
    points, line, values, error = lattice(2)
    values[(line == 3) & (np.abs(points.x - PLACES[2]) < 500)] += 25
    found = find_crossovers(points, line, values, feedback=log)
    assert (found.line_a[found.is_outlier], found.line_b[found.is_outlier]) == (["3"], ["8"])
    assert np.ptp(error + found.shift_mgal) < 0.5
    assert log.warned("line 3 with 8", "no say")
    plain = find_crossovers(points, line, values, Levelling(find_outliers=False), feedback=log)
    assert np.ptp(error + plain.shift_mgal) > 3


def test_sound_surveys_lose_no_crossing():
    surveys = (lattice(seed)[:3] for seed in range(40))
    assert not any(find_crossovers(*own, feedback=Log()).is_outlier.any() for own in surveys)


def test_a_ship_on_station_crosses_nothing(log):
    wander = np.random.default_rng(0).normal(0, 3, (2, 500))
    x = np.concatenate([STEPS - 6100, wander[0], STEPS + 6100])
    y = np.concatenate([0 * STEPS, wander[1], 0 * STEPS])
    found = find_crossovers(local_stations(x, y), None, 0 * x, feedback=log)
    assert len(found.misfit_mgal) <= 2
    assert any("stopped" in note for note in log.notes)
