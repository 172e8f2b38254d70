import codecs
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gravity_tc import InputError, read_readings, read_survey
from gravity_tc.instruments.tide_check import tide_misfit
from tests.conftest import Log
from tests.survey.simulate import COLUMNS, START, header, row, small_dump

CG6 = """/\t\tCG-6 Survey
/\t\tInstrument Serial Number:\t000000023120999
/
/Station\tDate\tTime\tCorrGrav\tLine\tStdDev\tStdErr\tRawGrav\tX\tY\tSensorTemp\tTideCorr\tTiltCorr\tTempCorr\tDriftCorr\tMeasurDur\tInstrHeight\tLatUser\tLonUser\tElevUser\tLatGPS\tLonGPS\tElevGPS\tCorrections[drift-temp-na-tide-tilt]
Old Mill\t2025-07-06\t02:09:52\t3852.3718\t0\t0.0106\t0.0014\t3932.6\t-2.8\t-2.5\t1.0\t0.0723\t0.0003\t0.13\t-80.4\t60\t0.210\t43.2\t76.9\t875.6\t--\t--\t--\t11011
P06\t2025-07-06\t02:33:35\t3851.5000\t0\t0.0104\t0.0013\t3931.9\t3.8\t2.3\t1.0\t0.0812\t0.0003\t0.13\t-80.5\t60\t0.210\t43.2\t76.9\t875.6\t43.2\t76.9\t686.0\t11001
"""  # noqa: E501
PLAIN = (
    "station,time_utc,gravity_mgal\n7,2024-03-21 14:05:30,4001.5\nB 2,2024-03-21 14:35:00,4002.25\n"
)
CALIBRATION = (
    "Meter G-0 (simulated)\n2000 2100.00 1.05000\n2100 2205.00 1.06000\n2200 2311.00 1.06100\n"
)


@pytest.fixture
def read(tmp_path, log):
    def read_text(text, name="day1.txt", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_readings(tmp_path / name, feedback=log, **options)

    return read_text


def times(readings):
    return readings.time_utc.astype("M8[s]").tolist()


def test_dump_gives_utc_and_station_text(read):
    readings = read(small_dump())
    assert readings.station.tolist() == ["100", "7", "8", "51.1", "100"]
    assert times(readings)[0] == datetime(2023, 3, 31, 7, 30)
    first = [
        getattr(readings, name)[0]
        for name in (
            "meter",
            "line",
            "gravity_mgal",
            "sd_mgal",
            "tide_mgal",
            "duration_s",
            "latitude",
        )
    ]
    assert first == ["40001", "3", 4000, 0.031, 0.05, 60, -25.6]


def test_standard_error_is_the_scatter_over_the_root_of_the_seconds(read):
    text = header() + row(1, 4000).replace("  60 ", " 100 ") + row(2, 4000).replace(" 60 ", " 25 ")
    assert read(text).se_mgal == pytest.approx([0.031 / 10, 0.031 / 5])


def test_station_numbers_keep_their_digits(read):
    text = header() + COLUMNS + row(99_999_999, 1) + row(float(np.float32(51.1)), 2) + row(0.25, 3)
    assert read(text).station.tolist() == ["99999999", "51.1", "0.25"]


def test_dates_come_from_the_header_without_a_date_column(read):
    later = START + timedelta(days=3, hours=1)
    text = header() + row(1, 4000, dated=False) + row(2, 4001, later, dated=False)
    assert times(read(text)) == [datetime(2023, 3, 31, 7, 30), datetime(2023, 4, 3, 8, 30)]


def test_tide_is_added_once_where_the_meter_left_it_out(read):
    text = header(tide="NO") + row(1, 4000) + header(tide="YES") + row(2, 4000)
    readings = read(text)
    assert readings.gravity_mgal.tolist() == [4000.05, 4000]
    assert readings.meter_mgal.tolist() == [4000, 4000]


def test_wrong_sign_of_gmt_diff_is_reported_and_can_be_overridden(read, log):
    read(small_dump(gmt="2.0"))
    assert log.warned("GMT DIFF. is 2", "-2")
    assert times(read(small_dump(gmt="2.0"), utc_offset=2))[0].hour == 7


def test_tide_that_longman_contradicts_is_reported(read, log):
    read(small_dump())  # its TIDE column is a made-up constant
    assert log.warned("differs from Longman's")


def test_rows_alone_read_with_their_assumptions_stated(read, log):
    readings = read(
        row(1, 4000) + "# " + row(2, 4001) + row(3, 4002).replace("2023/03/31", "2023/ 4/ 1")
    )
    assert times(readings) == [START, START + timedelta(1)]
    assert readings.meter[0] == "day1.txt"
    assert log.warned("day1.txt (1 row: line 2)", "marked with #")
    assert log.warned("taken as UTC")
    assert log.warned("taken to include TIDE")


def test_position_rows_take_their_names_from_notes_and_can_change_back(read):
    def at(latitude, minutes):
        return row(28.3123456, 4000, START + timedelta(minutes=minutes), line=latitude)

    text = header() + "/\tNote:   \tA-1 46.8 46.5\n" + at(-25.6123456, 0) + "/\tNote:   \t958\n"
    text += "/\tNote:   \tB-2\n" + at(-25.6123456, 5) + at(-25.7123456, 9) + COLUMNS + row(5, 4001)
    assert read(text).station.tolist() == ["A-1", "B-2", "-25.71235 28.31235", "5"]


def test_reading_at_the_top_of_the_range_with_no_scatter_is_off_scale(read, log):
    setup = "/\tGcal1:\t8018.3\n/\tDrift:\t0.5\n/\tDriftDate Start:\t2023/03/21\n"
    rows = (
        row(1, 8013.1).replace("0.031", "0.000")
        + row(2, 8013.1)
        + row(3, 6000).replace("0.031", "0.000")
    )
    assert (read(header() + setup + rows).use == 0).tolist() == [True, False, False]
    assert log.warned("1 reading at station 1", "off its scale")


FORMS = {
    "crlf": lambda t: t.replace("\n", "\r\n").encode(),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "bom": lambda t: codecs.BOM_UTF8 + t.encode(),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 with no mark": lambda t: t.encode("utf-16-le"),
    "latin-1": lambda t: t.replace("simulated", "simulé").encode("latin-1"),
    "decimal commas": lambda t: t.replace("0.", "0,").replace("1.", "1,").encode(),
    "tabs": lambda t: t.replace("  ", "\t").encode(),
    "lower case": lambda t: t.lower().encode(),
    "no last newline": lambda t: t.rstrip().encode(),
    "title": lambda t: f"2023 field season\n\n{t}\x1a".encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_of_a_dump_read_alike(read, form):
    clean, other = read(small_dump()), read(FORMS[form](small_dump()))
    assert (other.station.tolist(), other.gravity_mgal.tolist(), times(other)) == (
        clean.station.tolist(),
        clean.gravity_mgal.tolist(),
        times(clean),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "day1.txt: this is not a meter's dump: it is empty"),
        ("Dear Sir,\nhere is the survey.\n", "not a meter's dump"),
        (bytes(range(256)) * 8, "not a meter's dump"),
        (header() + COLUMNS, "no readings"),
        (small_dump()[:-55], "line 19: the row stops after 9 of 15 columns"),
        (small_dump()[:-12], "line 19: the row stops after 14 of 15"),
        (small_dump()[:-2], "line 19: the row stops inside its date"),
        (small_dump().replace("4001.510", "4OO1.510"), "line 16: GRAV. is '4OO1.510'"),
        (small_dump().replace("/31\n ", "/31 ", 1), "line 15: the row has 30 columns"),
        (small_dump().replace("2023/03/31", "2023/02/31"), "line 15.*isn't a date"),
        (row(1, 4000, dated=False), "no header above it"),
        (small_dump(gmt="two"), "line 9: GMT DIFF"),
        (CG6[:-30], "line 6: the row has"),
        (CG6.replace("-na-", "-n-a-"), "line 5.*not 6 ones and zeros"),
        (CG6[:-3], "line 6.*cut short"),
        (PLAIN.replace("4002.25", ""), "line 3: gravity_mgal"),
        (PLAIN.replace("2024-03-21", "03/04/2024"), "day or the month first"),
        (PLAIN.replace("gravity_mgal", "counter"), "calibration table"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "binary",
)
def test_bad_files_are_named_with_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_every_cut_of_a_dump_is_refused_or_keeps_its_values(read):
    text, whole = small_dump(), read(small_dump())
    for length in range(len(text) - 300, len(text)):
        try:
            part = read(text[:length])
        except InputError:
            continue
        assert part.gravity_mgal.tolist() == whole.gravity_mgal[: len(part)].tolist()
        assert times(part) == times(whole)[: len(part)]
        assert len(part) == text[:length].rstrip().count("\n") - 13


@given(st.sampled_from([small_dump(), CG6, PLAIN]), st.data())
def test_damaged_files_give_our_error_or_finite_readings(tmp_path, text, data):
    damaged = bytearray(text.encode())
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(damaged) - 1))
        patch = data.draw(
            st.binary(max_size=4) | st.text('09.,:/-\n\t "e#', max_size=12).map(str.encode)
        )
        damaged[start : start + data.draw(st.integers(0, 12))] = patch
    (tmp_path / "damaged.txt").write_bytes(damaged)
    try:
        readings = read_readings(tmp_path / "damaged.txt", feedback=Log())
    except InputError as error:
        assert "damaged.txt" in str(error)  # noqa: PT017
    else:
        assert np.isfinite(readings.gravity_mgal).all()


def test_cg6_clock_that_was_ahead_of_utc_is_set_back(read):
    assert times(read(CG6))[0] == datetime(2025, 7, 6, 2, 9, 52)
    assert times(read(CG6, utc_offset=5.5))[0] == datetime(2025, 7, 5, 20, 39, 52)


def test_cg6_file(read):
    readings = read(CG6)
    assert readings.station.tolist() == ["Old Mill", "P06"]
    assert readings.gravity_mgal.tolist() == [3852.3718, 3851.5812]
    assert (readings.meter[0], readings.se_mgal[0], readings.instrument_height_m[0]) == (
        "23120999",
        0.0014,
        0.21,
    )


@pytest.mark.parametrize(
    "text",
    [
        "Field book 3\n\nStation;Date;Time;Reading (mGal)\n007;21.03.2024;16:05:30;4001,5\n",
        "STATION\tDATE\tTIME\tGRAVITY_UGAL\n7.0\t3/21/2024\t4:05:30 PM\t4001500\n",
        "station,date,time,gravity\n-,-,-,mGal\n7,45372,0.670486111111,4001.5 mGal\n",
        "site,timestamp,grav\n7,2024-03-21T09:05:30-05:00,4001.5\n",
        'station,datetime,gravity\n7,"21 Mar 2024 16:05:30","4,001.5"\n',
    ],
)
def test_plain_tables_as_people_type_them(read, text):
    readings = read(text, "book.csv", utc_offset=2)
    assert (readings.station[0], readings.gravity_mgal[0], times(readings)[0]) == (
        "7",
        4001.5,
        datetime(2024, 3, 21, 14, 5, 30),
    )


def test_lacoste_counter_readings(read, tmp_path):
    (tmp_path / "g.cal").write_text(CALIBRATION)
    book = "station,time_utc,counter\n1,2024-03-21 10:00,2050\n2,2024-03-21 11:00,2110.5\n"
    assert read(book, calibration=tmp_path / "g.cal").gravity_mgal == pytest.approx(
        [2152.5, 2205 + 10.5 * 1.06]
    )
    with pytest.raises(InputError, match=r"line 2.*outside g\.cal"):
        read(book.replace("2050", "1050"), calibration=tmp_path / "g.cal")
    (tmp_path / "g.cal").write_text(CALIBRATION.replace("2205.00", "2250.00"))
    with pytest.raises(InputError, match=r"g\.cal, line 3"):
        read(book, calibration=tmp_path / "g.cal")


def test_real_lacoste_table(read, reference):
    readings = read(
        "station,time_utc,counter\n1,2024-03-21 10:00,1050\n",
        calibration=reference / "data/lacoste/G-237.CAL",
    )
    assert readings.gravity_mgal[0] == pytest.approx(1059.22 + 50 * 1.05889)
    with pytest.raises(InputError, match="line 26"):  # the file has 2542.22 for 2542.05
        read(
            "station,time_utc,counter\n1,2024-03-21 10:00,2450\n",
            calibration=reference / "data/lacoste/G-237.CAL",
        )


def test_folder_of_mixed_and_overlapping_files(tmp_path, log):
    (tmp_path / "week 2").mkdir()
    extra = row(9, 4003, START + timedelta(hours=2))
    files = {
        "a.txt": small_dump(),
        "week 2/b.TXT": small_dump() + extra,
        "other meter.txt": small_dump(meter=40002),
        "c.dat": CG6,
        "book.csv": PLAIN,
        "stations.csv": "station,longitude,latitude,height\n7,28.3,-25.6,1200\n",
        "photo.jpg": "\0\1\2" * 99,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert len(read_readings(tmp_path, feedback=log)) == 6 + 5 + 2 + 2
    assert log.warned("counted once", "5 in b.TXT")
    assert log.warned("photo.jpg", "stations.csv")


@pytest.mark.parametrize("read_folder", [read_readings, read_survey])
def test_three_dumps_that_share_faults_give_one_warning_for_each(tmp_path, log, read_folder):
    for day in (1, 2, 3):  # their figures differ: the hours, the tide's misfit and the line
        dump = small_dump(meter=day, gmt=f"{day + 1}.0", tide="NO")
        (tmp_path / f"day{day}.txt").write_text(dump + "\n" * day + "# " + row(9, 4000))
    assert len(read_folder(tmp_path, feedback=log)) == 15
    names = ("day1.txt", "day2.txt", "day3.txt")
    assert len(log.warnings) == 3
    assert log.warned("wrong sign", "GMT DIFF. is 4", *names)
    assert log.warned("marked with #", *names)
    assert log.warned("differs from Longman's", *names)
    (assumption,) = [note for note in log.notes if note.startswith("Assumed: ")]
    assert all(words in assumption for words in ("tide column was added", *names))


def test_cg5_and_cg6_share_the_warning_on_rows_left_out(tmp_path, log):
    (tmp_path / "a.txt").write_text(small_dump() + "# " + row(9, 4000))
    (tmp_path / "b.dat").write_text(CG6.replace("P06", "#P06"))
    read_readings(tmp_path, feedback=log)
    assert log.warned("a.txt (1 row: line 20), b.dat (1 row: line 6): rows marked with #")


def test_every_real_dump_imports_whole_and_matches_longman(reference, log):
    data = reference / "data"
    paths = [
        p
        for p in (
            *data.glob("cg5/**/*.[tT]*"),
            *data.glob("cg6/*.dat"),
            *data.glob("cg5-raw/*.txt"),
        )
        if p.stem != "info"
    ]
    assert len(paths) == 13
    for path in paths:
        rows = [
            line
            for line in path.read_text().splitlines()
            if line.count(":") == 2 and line[0] not in "/#"
        ]
        readings = read_readings(path, feedback=log)
        assert len(readings) == len(rows), path.name
        assert tide_misfit(readings, readings.longitude, readings.latitude) < (
            0.002 if "e220706b" in path.name else 0.001
        )


def noted(*stays):
    """A dump with positions. Each stay is a note, its gravity, and each row's steps north."""
    text = header()
    for number, (note, gravity, steps) in enumerate(stays):
        text += f"/\tNote:   \t{note}\n"
        for repeat, step in enumerate(steps):
            when = START + timedelta(minutes=20 * number + 2 * repeat)
            text += row(28.3123456, gravity, when, line=-25.6123456 + 0.01 * step)
    return text


@pytest.mark.parametrize(
    ("notes", "names"),
    [
        (("BM 12", "BM 13 46.5", "BM 12 h=46"), ["BM 12", "BM 13", "BM 12"]),
        (("Old Mill", "Old Farm", "Old Mill windy"), ["Old Mill", "Old Farm", "Old Mill"]),
        (("Base start", "P7 46", "Base end"), ["Base", "P7", "Base"]),
        (("Base 45", "Hill 46.5", "Base 46"), ["Base", "Hill", "Base"]),
    ],
)
def test_a_note_gives_as_many_words_as_tell_the_stations_apart(read, notes, names):
    text = noted((notes[0], 4000, [0]), (notes[1], 4002, [1]), (notes[2], 4000, [0]))
    assert read(text).station.tolist() == names


def test_late_gps_fix_keeps_the_station_and_gives_its_position(read, log):
    readings = read(noted(("A", 4000, [0, 0]), ("B", 3995, [0, 1]), ("A", 4000, [1, 0])))
    assert readings.station.tolist() == list("AABBAA")
    assert readings.gps_latitude + 25.6123456 == pytest.approx([0, 0, 0.01, 0.01, 0, 0], abs=1e-6)
    assert not log.warned("no note")


def test_cg6_gives_its_gps_and_reads_stars_as_empty(read):
    readings = read(CG6.replace("0.0106", "****"), utc_offset=6)
    assert readings.sd_mgal == pytest.approx([np.nan, 0.0104], nan_ok=True)
    assert readings.gps_longitude == pytest.approx([np.nan, 76.9], nan_ok=True)
    assert readings.utc_offset_h.tolist() == [6, 6]
