"""Instrument heights that are written once, left out, or kept in another table."""

import numpy as np
import pytest

from gravity_tc import Adjustment, Corrections, InputError, adjust_network
from gravity_tc.common.compat import zip_equal
from tests.survey.simulate import readings_of

NO = np.nan
STATIONS = "BBPPQQBB"
TRUE_HEIGHTS = np.repeat([0.2, 0.6, 0.45, 0.3], 2)


def misses(log, written, true=TRUE_HEIGHTS, **corrections):
    gravity = np.repeat([0, 1, 2, 0], 2) - 0.3086 * true
    readings = readings_of(list(zip_equal(STATIONS, gravity)), step=10, instrument_height_m=written)
    settings = Adjustment(corrections=Corrections(**corrections))
    network = adjust_network(readings, None, None, settings, base="B", feedback=log)
    return np.abs(network.gravity_mgal - [0, 1, 2]).max()


@pytest.mark.parametrize(
    "written", [[0.2, NO, 0.6, NO, 0.45, NO, 0.3, NO], [NO, 0.2, NO, 0.6, 0.45, NO, NO, 0.3]]
)
def test_a_height_holds_for_its_setup(log, written):
    assert misses(log, written) < 1e-6
    assert not log.warnings


def test_an_empty_height_is_the_usual_one_and_is_named(log):
    assert misses(log, [0.45, NO, NO, NO, 0.45, NO, 0.45, NO], np.full(8, 0.45)) < 1e-6
    assert log.warned("No instrument height", "at P", "0.45 m", "INSTRUMENT_HEIGHT")


def test_the_parameter_serves_an_empty_setup(log):
    assert misses(log, [0.2, NO, NO, NO, 0.45, NO, 0.3, NO], instrument_height=0.6) < 1e-6
    assert not log.warnings


def test_a_slipped_decimal_point(log):
    misses(log, [0.2, NO, 6.0, NO, 0.45, NO, 0.3, NO])
    assert log.warned("instrument height is 6 m")


@pytest.mark.parametrize("written", [NO, 0.0])
@pytest.mark.parametrize(
    "text",
    [
        "station,instrument_height_m|B,0.2|P,0.6|Q,0.45|B,0.3",
        "Name;Height (cm)|b;20|b;30|q;45|p;60|elsewhere;10",
        "station,time,hi|B,2023-03-31 10:31,0.3|B,2023-03-31 09:28,0.2|B,2023-04-09 09:00,1|"
        "P,2023-03-31 09:50,0.6|Q,2023-03-31 10:10,0.45",
    ],
)
def test_a_side_table(tmp_path, log, written, text):
    (tmp_path / "heights.csv").write_text(text.replace("|", "\n"))
    assert misses(log, written, instrument_heights=tmp_path / "heights.csv") < 1e-6
    assert not log.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,hi|B,0.1|B,0.2|B,0.3", "B has 3 heights, but 2 set-ups"),
        ("station,hi|X,0.1", "none of its rows fits"),
        ("station,hi|B,45", "line 2.*unit in the heading"),
    ],
)
def test_a_side_table_that_does_not_fit(tmp_path, log, text, message):
    (tmp_path / "heights.csv").write_text(text.replace("|", "\n"))
    with pytest.raises(InputError, match=message):
        misses(log, NO, instrument_heights=tmp_path / "heights.csv")
