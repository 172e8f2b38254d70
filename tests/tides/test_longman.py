from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest

from gravity_tc import InputError
from gravity_tc.tides.longman import longman_tide, moon_and_sun

MIDNIGHT = np.datetime64("2015-04-23T00:00:00")
PLACE = (282.1414, 40.7914, 370)
# The check values of the Moon and the Sun at that time and place, for a factor of 1.1575.
MOON = 0.0324030
SUN = -0.0288682
TIDE = pytest.approx((MOON + SUN) * 1.16 / 1.1575, abs=1e-5)


def test_check_value():
    pull = moon_and_sun(np.array([MIDNIGHT]), *PLACE)
    assert 1.1575 * np.ravel(pull) == pytest.approx([MOON, SUN], abs=1e-5)


@pytest.mark.parametrize(
    "time",
    [
        "2015-04-23",
        "2015-04-23 00:00",
        "2015-04-23T00:00:00.000Z",
        "2015-04-23T05:30:00+05:30",
        "2015-04-22T20:00-0400",
        date(2015, 4, 23),
        datetime(2015, 4, 23),
        datetime(2015, 4, 22, 20, tzinfo=timezone(timedelta(hours=-4))),
        MIDNIGHT,
        np.datetime64("2015-04-23"),
        MIDNIGHT.astype("M8[ns]"),
    ],
    ids=str,
)
def test_every_form_of_a_time_gives_the_same_tide(time):
    tide = longman_tide(time, *PLACE)
    assert isinstance(tide, float)
    assert tide == TIDE
    assert longman_tide([time, time], *PLACE).tolist() == [TIDE, TIDE]


def test_pandas_series_with_and_without_a_zone():
    pandas = pytest.importorskip("pandas")
    naive = pandas.Series(pandas.to_datetime(["2015-04-23 00:00", None]), index=[7, 3])
    zoned = naive.dt.tz_localize("UTC").dt.tz_convert(timezone(timedelta(hours=9)))
    text = pandas.Series(["2015-04-23T02:00+02:00", None], dtype="string")
    longitude, latitude, height = (pandas.Series([value, value]) for value in PLACE)
    for times in (naive, zoned, text):
        known, missing = longman_tide(times, longitude, latitude, height)
        assert known == TIDE
        assert np.isnan(missing)


def test_times_and_places_broadcast():
    longitude, latitude, height = PLACE
    times = MIDNIGHT + np.arange(3)[:, None] * np.timedelta64(1, "h")
    table = longman_tide(times, [0, longitude], latitude, height)
    assert table.shape == (3, 2)
    assert table[0, 1] == TIDE
    assert longman_tide(MIDNIGHT, longitude, [0, latitude], height)[1] == TIDE
    assert longman_tide([], 0, 0).shape == (0,)


def test_what_is_missing_gives_nan():
    assert np.isnan(longman_tide([None, "", np.datetime64("NaT")], 0, 0)).all()
    assert np.isnan(longman_tide(MIDNIGHT, [np.nan, 0], [0, np.nan])).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((MIDNIGHT, 40, [10, 120]), "latitude is 120.*swapped"),
        ((MIDNIGHT, 40, -np.inf), "latitude is -inf"),
        ((MIDNIGHT, "east", 0), "longitude as numbers"),
        (("noon", 0, 0), "'noon', which isn't a date"),
        (("2015-02-30", 0, 0), "isn't in the calendar"),
        (("03/04/2015 10:00", 0, 0), "day or the month first"),
        ((1_429_747_200, 0, 0), "1429747200, which isn't a date"),
        (([MIDNIGHT] * 3, [0, 1], 0), "equally many"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        longman_tide(*arguments)
