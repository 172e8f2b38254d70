"""What the review panel shows of an adjustment, and the edits that its clicks make."""

from dataclasses import replace

import numpy as np
import pytest

from gravity_tc import Adjustment, adjust_network, read_readings
from gravity_tc.common import select
from gravity_tc.survey import Concern, Marks, State, changes_since, preview_network, review_network
from tests.survey.simulate import readings_of, simulate_network

TRUTH = {"A": 0.0, "B": 1.5, "C": -2.25, "D": 4.0}
ROUTE = "ABCDABCDABCDA"
DRIFT = 0.01  # mGal from one reading to the next


def loop_with(errors=None, **columns):
    """Exact readings of ROUTE, but for `errors` by row."""
    errors = errors or {}
    visits = [
        (name, 3000 + TRUTH[name] + DRIFT * row + errors.get(row, 0))
        for row, name in enumerate(ROUTE)
    ]
    return readings_of(visits, **columns)


def reviewed(readings, log, base="A"):
    return review_network(readings, None, None, Adjustment(), base, log)


def edited(readings, edits):
    marks = Marks.of(readings)
    for edit in edits:
        for row in edit.rows:
            assert marks.take(edit.field, row, edit.value)
    return marks.put_on(readings)


def flags(*rows, value):
    return np.where(np.isin(np.arange(len(ROUTE)), rows), value, np.nan)


def test_a_review_is_the_same_adjustment_in_any_order_of_rows(log):
    readings = simulate_network(3, scales=(1, 1.002)).readings()
    readings = select(readings, np.random.default_rng(0).permutation(len(readings)))
    review = reviewed(readings, log, "0")
    network = adjust_network(readings, base="0", feedback=log)
    assert (review.network.gravity_mgal == network.gravity_mgal).all()
    assert review.placed.residual_mgal == pytest.approx(network.fit.residual_mgal, abs=1e-9)
    assert review.placed.drift_mgal == pytest.approx(network.fit.drift_mgal, abs=1e-9)
    assert (network.stations.name[review.station] == readings.station).all()
    for number, loop in enumerate(review.loops):
        assert (np.diff(readings.time_utc[loop.rows]) > np.timedelta64(0)).all()
        assert set(loop.rows) == set(np.flatnonzero(network.fit.adjusted_loop == loop.name))
        assert (review.loop[loop.rows] == number).all()


def test_the_loops_with_planted_faults_are_the_ones_of_concern(log):
    survey = simulate_network(3)
    readings = survey.readings()
    review = reviewed(readings, log, "0")
    faults = np.array([*survey.blunders, *survey.tares], dtype="datetime64[ms]")
    faulty = set(review.loop[np.isin(readings.time_utc, faults)])
    assert {n for n, loop in enumerate(review.loops) if loop.concern} == faulty
    assert review.worst_loop() in faulty
    (row,) = np.flatnonzero(np.isfinite(review.placed.found_tare_mgal))
    assert review.placed.found_tare_mgal[row] == pytest.approx(0.25, abs=0.02)
    assert readings.time_utc[row + 1] == np.datetime64(survey.tares[0])  # a set-up's middle one
    assert [loop.found_tares for loop in review.loops if loop.found_tares] == [1]


@pytest.mark.parametrize("seed", range(5))
def test_a_sound_survey_raises_no_concern(seed, log):
    review = reviewed(simulate_network(seed, faults=False).readings(), log, "0")
    assert {loop.concern for loop in review.loops} == {Concern.NONE}


@pytest.mark.parametrize("row", [0, 5, 12])
def test_a_setup_that_is_left_out_still_shows_its_error(row, log):
    review = reviewed(loop_with({row: 0.3}, use=flags(row, value=0)), log)
    assert np.isnan(review.network.fit.residual_mgal[row])
    expected = np.where(np.arange(len(ROUTE)) == row, 0.3, 0)
    assert review.placed.residual_mgal == pytest.approx(expected, abs=1e-6)
    assert np.diff(review.placed.drift_mgal) == pytest.approx(DRIFT, abs=1e-6)
    assert review.loops[0].concern == Concern.NONE


def test_a_left_out_setup_shows_its_error_on_its_own_meters_scale(log):
    readings = simulate_network(1, faults=False, noise=0, scales=(1, 1.004)).readings()
    readings.use[75:78] = 0
    assert np.abs(reviewed(readings, log, "0").placed.residual_mgal[75:78]).max() < 0.015


def test_a_tare_on_a_left_out_setup_is_the_users_and_holds_for_that_setup(log):
    jump = dict.fromkeys(range(6, len(ROUTE)), 0.4)
    review = reviewed(loop_with(jump, use=flags(6, value=0), tare=flags(6, value=1)), log)
    assert review.placed.residual_mgal == pytest.approx(0, abs=1e-5)
    assert review.placed.marked_tare_mgal[6] == pytest.approx(0.4, abs=1e-5)
    assert review.loops[0].found_tares == 0
    on_curve = np.interp(review.placed.seconds, *review.placed.curves[0])
    rows = np.arange(len(ROUTE))
    assert on_curve == pytest.approx(DRIFT * rows + 0.4 * (rows >= 6), abs=1e-5)


def test_readings_of_one_setup_that_disagree_are_of_concern(log):
    visits = [("A", 0), ("B", 1.5), ("B", 1.7), ("C", 2), ("A", 0), ("C", 2), ("A", 0)]
    (loop,) = reviewed(readings_of(visits, step=5), log).loops
    assert loop.concern == Concern.OPEN
    assert loop.largest_residual_mgal == pytest.approx(0.1, abs=1e-3)


def test_a_loop_that_is_tied_to_nothing_is_listed(log):
    visits = [("A", 0), ("B", 1), ("A", 0), ("X", 5), ("Y", 6)]
    review = reviewed(readings_of(visits, loop=["1", "1", "1", "2", "2"]), log)
    loop = review.loops[review.worst_loop()]
    assert (loop.name, loop.untied, len(review.placed.curves[1].mgal)) == ("A 2", 2, 0)
    assert np.isnan(review.placed.residual_mgal[3:]).all()


def test_one_click_rejects_and_the_next_takes_that_back(log):
    readings = loop_with()
    review = reviewed(readings, log)
    rows = np.array([5])
    rejected = edited(readings, Marks.of(readings).reject_or_restore(review, rows))
    # The state follows the mark at once, before any new adjustment.
    assert Marks.of(rejected).states(review, rows).tolist() == [State.REJECTED_BY_USER]
    review = reviewed(rejected, log)
    restored = edited(rejected, Marks.of(rejected).reject_or_restore(review, rows))
    assert Marks.of(restored).states(review, rows).tolist() == [State.USED]
    assert Marks.of(restored).digest() == Marks.of(readings).digest() != Marks.of(rejected).digest()


@pytest.mark.parametrize(
    "readings", [loop_with({5: 0.3}), loop_with(tilt_x_arcsec=flags(5, value=200))]
)
def test_one_click_restores_what_the_adjustment_rejected(readings, log):
    review = reviewed(readings, log)
    rows = np.array([5])
    assert Marks.of(readings).states(review, rows).tolist() == [State.REJECTED_BY_ADJUSTMENT]
    kept = edited(readings, Marks.of(readings).reject_or_restore(review, rows))
    assert kept.use[5] == 1
    assert reviewed(kept, log).network.fit.status[5] != "rejected"


def test_a_tare_is_marked_and_unmarked(log):
    readings = loop_with(dict.fromkeys(range(6, len(ROUTE)), 0.02))
    marked = edited(readings, Marks.of(readings).toggle_tare(6))
    assert reviewed(marked, log).placed.marked_tare_mgal[6] == pytest.approx(0.02, abs=1e-6)
    assert np.isnan(edited(marked, Marks.of(marked).toggle_tare(6)).tare).all()


@pytest.mark.parametrize("label", ["", "north"])
def test_a_loop_is_split_and_joined_again(label, log):
    readings = loop_with(loop=label)
    review = reviewed(readings, log)
    split = edited(readings, Marks.of(readings).toggle_loop(review, 8))
    # A second click may come before the first has been adjusted.
    twice = edited(split, Marks.of(split).toggle_loop(review, 4))
    assert sorted(loop.rows[0] for loop in reviewed(twice, log).loops) == [0, 4, 8]
    review = reviewed(split, log)
    assert sorted(len(loop.rows) for loop in review.loops) == [5, 8]
    assert (edited(split, Marks.of(split).toggle_loop(review, 8)).loop == label).all()


def test_a_new_loop_takes_no_name_that_is_in_use(log):
    readings = loop_with(loop=["2023-03-31 12:10"] * 4 + [""] * 9)
    (edit,) = Marks.of(readings).toggle_loop(reviewed(readings, log), 8)
    assert edit.value == "2023-03-31 12:10 (2)"
    assert Marks.of(readings).toggle_loop(reviewed(readings, log), 4) == []


@pytest.mark.parametrize("edit", ["none", "reading", "set-up", "tare", "loop"])
def test_a_preview_is_close_to_the_full_adjustment(edit, log):
    readings = simulate_network(3, scales=(1, 1.002)).readings()
    review = reviewed(readings, log, "0")
    marks = Marks.of(readings)
    row = review.loops[1].rows[33]  # the base, at noon
    edits = {
        "none": [],
        "reading": marks.reject_or_restore(review, np.array([row])),
        "set-up": marks.reject_or_restore(review, review.whole_setups(np.array([row]))),
        "tare": marks.toggle_tare(row),
        "loop": marks.toggle_loop(review, row),
    }
    changed = edited(readings, edits[edit])
    full = reviewed(changed, log, "0")
    preview = preview_network(review, changed, log)
    assert preview.network.gravity_mgal == pytest.approx(full.network.gravity_mgal, abs=1e-4)
    assert preview.placed.residual_mgal == pytest.approx(full.placed.residual_mgal, abs=1e-4)
    assert (preview.network.fit.status == full.network.fit.status).all()


def test_a_preview_clears_the_doubt_that_a_rejection_settles(log):
    visits = [("A", 0), ("B", 1.5), ("C", 2), ("A", 0), ("B", 1.9), ("C", 2), ("A", 0)]
    readings = readings_of(visits + [("C", 2), ("A", 0)] * 3)
    review = reviewed(readings, log)
    assert review.loops[0].doubtful == 2
    changed = edited(readings, Marks.of(readings).reject_or_restore(review, np.array([4])))
    preview = preview_network(review, changed, log)
    assert preview.loops[0].doubtful == 0
    assert preview.network.gravity_mgal[1] == pytest.approx(1.5, abs=1e-6)


def test_a_cell_that_is_not_plain_is_left_to_the_tables_reader():
    marks = Marks.of(loop_with())
    assert not marks.take("use", 0, 2)
    assert not marks.take("tare", 0, "yes")
    assert np.isnan([marks.use, marks.tare]).all()


def test_changes_lead_with_a_lost_value_and_leave_out_rounding(log):
    review = reviewed(loop_with(), log)
    earlier = review.find_stations(["d", "gone", "B", "A", "C"])
    now = np.array([0.0001, 1.5, np.nan, 4.0])
    changes = changes_since(now, earlier, np.array([4.2, 9, 1.49, 0, -2.25]))
    assert changes.largest_first().tolist() == [2, 3, 1]
    assert changes.mgal[[3, 1]] == pytest.approx([-0.2, 0.01])


def test_a_station_that_a_filter_hides_is_not_new():
    earlier = (np.array([1.0, 2.0]), np.array([0]), np.array([1.0]))
    assert changes_since(*earlier).is_changed.tolist() == [False, True]
    assert not changes_since(*earlier, is_partial=True).is_changed.any()


def test_a_mark_parts_a_setup_only_where_its_readings_can_be_told_apart(log):
    review = reviewed(readings_of([("A", 0), ("B", 1), ("B", 1), ("A", 0)], step=10), log)
    third = review.placed.seconds[2]
    assert review.reading_after(0, third - 100, resolution=60) == 2
    assert review.reading_after(0, third + 20, resolution=60) == 2
    assert review.reading_after(0, third + 20, resolution=900) == 1
    assert review.reading_after(0, third + 100, resolution=60) == 3
    assert review.reading_after(0, third + 700, resolution=60) is None


def test_roodeplaats_closing_base_shows_the_drift_once_it_is_left_out(reference, log):
    readings = read_readings(reference / "data/cg5/roodeplaat.txt", feedback=log)
    whole = reviewed(readings, log, "88888")
    day = whole.loops[0].rows
    opening, closing = whole.whole_setups(day[:1]), whole.whole_setups(day[-1:])
    use = np.where(np.isin(np.arange(len(readings)), closing), 0, np.nan)
    without = reviewed(replace(readings, use=use), log, "88888")
    assert without.loops[0].lacks_repeat
    gravity = whole.network.readings.gravity_mgal
    misclosure = gravity[closing].mean() - gravity[opening].mean()
    assert without.placed.residual_mgal[closing].mean() == pytest.approx(misclosure, abs=0.005)
