"""Typed field sheets, as people have them."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravity_tc import InputError, read_readings
from gravity_tc.common.compat import zip_equal
from gravity_tc.tables.dates import date_order, parse_date
from tests.survey.simulate import small_dump

COUNTER_TABLE = "2000 2090.00 1.045\n2100 2194.50 1.045\n2200 2299.00 1.045\n"


@pytest.fixture
def read(tmp_path, log):
    def read_sheet(text, **options):
        (tmp_path / "sheet.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        options.setdefault("utc_offset", 0)
        return read_readings(tmp_path / "sheet.csv", feedback=log, **options)

    return read_sheet


def times(readings):
    return [f"{moment:%Y-%m-%d %H:%M}" for moment in readings.time_utc.tolist()]


def sheet(headings, *cells):
    return "|".join([f"station,gravity,{headings}", *(f"{n},1,{c}" for n, c in enumerate(cells))])


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (sheet("time", "11:50", "13:10"), "2024-03-10"),
        (sheet("time", "11:50", "1:10"), date(2024, 3, 10)),
        (sheet("time", "11:50 AM", "1:10 PM"), "10 March 2024"),
        (sheet("time", "1150", "1310"), "2024-03-10"),
        (sheet("time", "11h50", "13h10"), "2024-03-10"),
        (sheet("time_minutes", "0", "80"), "2024-03-10 11:50"),
        (sheet("minutes", "0", "80"), datetime(2024, 3, 10, 11, 50)),
        (sheet("Elapsed (s)", "60", "4860"), "2024-03-10 11:49"),
        (sheet("time (min)", "710", "790"), "2024-03-10"),
        (sheet("date,time (h)", "2024-03-10,11.83334", ",13.16667"), None),
        (sheet("date,time", "2024-03-10,11:50", ",13:10"), None),
        (sheet("date,time", "10/03/2024,11:50", "10/03/2024,13:10"), "2024-03-10"),
        (sheet("date,time", "03/10/2024,11:50", "03/10/2024,13:10"), "2024-03-10"),
        (sheet("day,month,year,hour,minute", "10,3,2024,11,50", ",,,13,10"), None),
        (sheet("yr,month,day,time", "24,Mar,10,11:50", "24,Mar,10,13:10"), None),
        (sheet("date,hh,min,sec", "2024-03-10,11,50,5", "2024-03-10,13,10,"), None),
    ],
)
def test_every_way_to_write_the_times(read, log, text, start):
    assert times(read(text, start=start)) == ["2024-03-10 11:50", "2024-03-10 13:10"]
    assert not log.warnings


def test_a_sheet_with_no_dates_runs_through_midnight(read, log):
    readings = read(sheet("time", "23:40", "00:20"), start="2024-03-10", utc_offset=2)
    assert times(readings) == ["2024-03-10 21:40", "2024-03-10 22:20"]
    assert list(readings.utc_offset_h) == [2, 2]
    assert not log.warnings


def test_a_second_day_with_no_date_is_a_guess(read, log):
    readings = read(sheet("time", "16:00", "08:00"), start="2024-03-10")
    assert times(readings)[1] == "2024-03-11 08:00"
    assert log.warned("line 3", "2 days", "date column")


def test_elapsed_times_need_a_time_of_day(read, log):
    assert len(read(sheet("time_min", "0", "45"), start="2024-03-10")) == 2
    assert log.warned("START", "time of day")


@pytest.mark.parametrize(
    ("text", "start", "message"),
    [
        (sheet("time", "08:00"), None, "column time has no date.*START"),
        (sheet("time_min", "0"), None, "no date.*START, such as 2024-03-21 08:30"),
        (sheet("time", "0", "45", "90"), "2024-03-10", "unit in the heading"),
        (sheet("time", "08:00"), "soon", "The start is 'soon'"),
        (sheet("date,time", ",08:00"), None, "line 2.*needs its date"),
        (sheet("remark", "x"), None, "no column holds the time. It has: station, gravity, remark"),
        ("station,time_utc|A,2024-03-10 08:00", None, "no column holds the gravity reading"),
        (sheet("time,hi (hands)", "2024-03-10 08:00,4"), None, "'hands' is no unit"),
    ],
)
def test_a_refusal_names_what_is_missing(read, text, start, message):
    with pytest.raises(InputError, match=message):
        read(text, start=start)


def test_one_start_does_not_date_two_sheets(tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("station,time,gravity\nA,08:00,1\n")
    with pytest.raises(InputError, match=r"a\.csv, b\.csv: these sheets have no dates"):
        read_readings(tmp_path, start="2024-03-10")


@pytest.mark.parametrize(
    ("dates", "first", "warns"),
    [
        (["24/03/21", "24/03/22"], "2024-03-21", False),
        (["21/03/24", "22/03/24"], "2024-03-21", False),
        (["03/21/24"], "2024-03-21", False),
        (["21.03.24"], "2024-03-21", False),
        (["98/03/21"], "1998-03-21", False),
        (["21/03/24"], "2024-03-21", True),
    ],
)
def test_two_digit_years_are_ordered_by_the_evidence(read, log, dates, first, warns):
    readings = read(sheet("time", *(f"{day} 08:00" for day in dates)))
    assert times(readings)[0] == f"{first} 08:00"
    assert log.warned("could be year/month/day", "START") == warns


@given(
    st.dates(date(1990, 1, 1), date(2024, 1, 1)),
    st.integers(1, 20),
    st.sampled_from(["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d-%m-%Y", "%m/%d/%Y"]),
)
def test_dates_are_never_misread_in_silence(first, count, layout):
    days = [first + timedelta(days=n) for n in range(count)]
    texts = [f"{day:{layout}}" for day in days]
    order, rival = date_order(texts)
    if order and not rival:
        assert [parse_date(text, order) for text in texts] == days


def test_a_zone_is_kept_as_the_clock_offset(read):
    readings = read(sheet("time", "2024-03-10 08:00 UTC+5:30"), utc_offset=None)
    assert times(readings) == ["2024-03-10 02:30"]
    assert readings.utc_offset_h[0] == 5.5


def test_an_offset_that_nothing_takes_is_reported(read, log):
    read(sheet("time_utc", "2024-03-10 08:00"), utc_offset=2)
    assert log.warned("UTC_OFFSET wasn't applied")


def loop(*cells, headings="time,gravity"):
    names = ["A", *range(len(cells) - 2), "A"]
    rows = [f"{name},2024-03-10 {cell}" for name, cell in zip_equal(names, cells)]
    return "|".join([f"station,{headings}", *rows])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (loop("12:00,1", "12:30,2", "03:10,3", "13:30,1"), ["line 4", "out of order"]),
        (loop("08:00,3000", "08:30,0", "09:00,3001", "09:30,3000"), ["line 3", "no data"]),
        (loop("08:00,1,0.1", "09:00,1,", headings="time,g,ocean_mgal"), ["line 3", "ocean_mgal"]),
        (loop("08:00,2100", "09:00,2150", headings="time,reading"), ["2.50 mGal", "CALIBRATION"]),
        ("station,time,g|1.1,2024-03-10 08:00,1|1.10,2024-03-10 09:00,2", ["1.1 and 1.10"]),
        (sheet("time", "2124-03-10 08:00"), ["2124", "future"]),
    ],
)
def test_slips_are_named_once(read, log, text, words):
    read(text)
    assert log.warned(*words)
    assert len(log.warnings) == 1


@pytest.mark.parametrize("clock", ["08:00 16:00 08:20 08:40", "01:00 11:00 01:20 01:40"])
def test_a_table_sorted_by_station_keeps_its_times(read, log, clock):
    expected = [f"2024-03-10 {time}" for time in clock.split()]
    rows = [f"{name},{time},1" for name, time in zip_equal("AABC", expected)]
    assert times(read("|".join(["station,time,g", *rows]))) == expected
    assert not log.warnings


def test_microgal_with_no_unit(read, log):
    readings = read(loop("08:00,3000000", "09:00,3000035"))
    assert readings.gravity_mgal == pytest.approx([3000, 3000.035])
    assert log.warned("µGal")


def test_a_calibration_goes_to_the_sheets_that_need_it(tmp_path, log):
    (tmp_path / "table.cal").write_text(COUNTER_TABLE)
    folder = tmp_path / "survey"
    folder.mkdir()
    options = {"calibration": tmp_path / "table.cal", "utc_offset": 0, "feedback": log}
    (folder / "a.csv").write_text("station,time,gravity_mgal\nA,2024-03-10 08:00,2150\n")
    assert read_readings(folder, **options).gravity_mgal == pytest.approx([2246.75])
    assert log.warned("a.csv", "taken as counter units")

    log.warnings.clear()
    (folder / "b.csv").write_text("station,time,reading\nA,2024-03-11 08:00,2150\n")
    assert read_readings(folder, **options).gravity_mgal == pytest.approx([2150, 2246.75])
    assert not log.warnings

    (tmp_path / "dump.txt").write_text(small_dump())
    assert np.ptp(read_readings(tmp_path / "dump.txt", **options).gravity_mgal) < 12.3
    assert log.warned("table.cal wasn't used")


@pytest.mark.parametrize(
    "text",
    [
        "Factor;Value (mGal);Counter reading;Note|1,045;2090,00;2000;a|1,045;2.194,50;2100;b",
        "counter,value_mgal|2e3,2.09e3|2.1e3,2.1945e3",
    ],
)
def test_a_calibration_with_named_columns(read, tmp_path, text):
    (tmp_path / "table.csv").write_text(text.replace("|", "\n"))
    readings = read(loop("08:00,2050", "09:00,2100"), calibration=tmp_path / "table.csv")
    assert readings.gravity_mgal == pytest.approx([2142.25, 2194.5])


def test_a_calibration_row_that_lacks_its_value(read, tmp_path):
    (tmp_path / "table.cal").write_text("1900 1.045\n" + COUNTER_TABLE)
    with pytest.raises(InputError, match=r"table\.cal, line 1"):
        read(loop("08:00,1950", "09:00,2100"), calibration=tmp_path / "table.cal")


def test_a_row_of_totals_is_left_out_and_named(read, log):
    assert len(read(loop("08:00,1", "09:00,2") + "|Total:,,3")) == 2
    assert log.warned("line 4: the totals")


def test_a_damaged_character_is_named(tmp_path, log):
    text = "station,time_utc,g\nBäse,2024-03-10 08:00,1\nZoë,2024-03-10 09:00,2\n"
    (tmp_path / "sheet.csv").write_bytes(text.encode().replace("ë".encode(), b"\xeb"))
    read_readings(tmp_path / "sheet.csv", feedback=log)
    assert log.warned("line 3", "damaged")
