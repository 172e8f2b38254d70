"""Our .xlsx reader, against workbooks that openpyxl writes and against spreadsheets' habits."""

import re
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import gravity_tc
from gravity_tc import InputError
from gravity_tc.tables.workbook import read_sheets

START = datetime(2024, 3, 5, 8, 30, 15)
SHEET = "xl/worksheets/sheet1.xml"


def write_book(path, rows, date_format=None, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for row in book.active.iter_rows():
        for cell in row:
            if date_format and isinstance(cell.value, datetime):
                cell.number_format = date_format
    book.save(path)
    return path


def edit_part(path, part, edit):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part] = edit(parts[part])
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def field_book(path, **options):
    """Twenty readings, on a day that could be read with the month first."""
    rows = [[n % 3 + 1, START + timedelta(minutes=10 * n), 3000.125 + n] for n in range(20)]
    return write_book(path, [["station", "time_utc", "gravity_mgal"], *rows], **options)


def stale_size(text):
    return re.sub(r'<dimension ref="[^"]*"', '<dimension ref="A1:C6"', text)


@pytest.mark.parametrize("habit", ["American dates", "1904", "stale size"])
def test_field_books_read_the_same_inside_qgis_and_out(tmp_path, backend, habit):
    options = {
        "American dates": {"date_format": "m/d/yyyy h:mm:ss"},
        "1904": {"epoch": CALENDAR_MAC_1904},
    }
    path = field_book(tmp_path / "book.xlsx", **options.get(habit, {}))
    if habit == "stale size":
        edit_part(path, SHEET, stale_size)
    readings = gravity_tc.read_readings(path)
    assert readings.time_utc.tolist() == [START + timedelta(minutes=10 * n) for n in range(20)]
    assert readings.gravity_mgal[-1] == 3019.125


CELLS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(10**14), 10**14),
    st.floats(-1e9, 1e9).map(lambda value: round(value, 5)),
    st.text("ab Ж重<&\"'\n", min_size=1),
    st.datetimes(datetime(1910, 1, 1), datetime(2100, 1, 1)).map(
        lambda t: t.replace(microsecond=0)
    ),
    st.times().map(lambda t: t.replace(microsecond=0)),
)


@settings(max_examples=60)
@given(
    st.lists(st.lists(CELLS, max_size=30), max_size=5), st.sampled_from([None, CALENDAR_MAC_1904])
)
def test_every_cell_comes_back_in_its_place(tmp_path, rows, epoch):
    def filled(numbered):
        return {
            (number, column): cell
            for number, row in numbered
            for column, cell in enumerate(row)
            if cell is not None
        }

    found = read_sheets(write_book(tmp_path / "book.xlsx", rows, epoch=epoch))["Sheet"]
    assert filled(found) == filled(enumerate(rows, 1))


@pytest.mark.parametrize(
    ("shown_as", "expected"),
    [
        ('0.00" days"', 45356.5),
        ("[Red]0.00E+00", 45356.5),
        ("0.0\\m", 45356.5),
        ("[$-409]d\\-mmm\\-yy;@", datetime(2024, 3, 5, 12)),
        ("hh:mm", datetime(2024, 3, 5, 12)),
    ],
)
def test_only_date_formats_make_dates(tmp_path, shown_as, expected):
    path = write_book(tmp_path / "book.xlsx", [[datetime(2024, 3, 5, 12)]], date_format=shown_as)
    assert read_sheets(path)["Sheet"] == [(1, [expected])]


def test_other_programs_ways_of_writing_cells(tmp_path):
    path = write_book(tmp_path / "book.xlsx", [[time(1)]])
    cells = (
        '<x:c t="inlineStr"><x:is><x:r><x:t>B</x:t></x:r><x:r><x:t>M_x0020_7</x:t></x:r>'
        "<x:rPh><x:t>guide</x:t></x:rPh></x:is></x:c><x:c/>"
        '<x:c><x:f>1+1</x:f><x:v>2</x:v></x:c><x:c t="e"><x:v>#DIV/0!</x:v></x:c>'
        '<x:c><x:f>A1*2</x:f></x:c><x:c t="str"><x:f>""</x:f><x:v/></x:c>'
        '<x:c s="1"><x:v>0.5</x:v></x:c>'
    )
    sheet = f'<x:worksheet xmlns:x="any"><x:sheetData><x:row/><x:row>{cells}</x:row></x:sheetData>'
    edit_part(path, SHEET, lambda _: f"{sheet}</x:worksheet>")
    assert read_sheets(path)["Sheet"] == [
        (2, ["BM 7", None, 2, "#DIV/0!", "=A1*2", None, time(12)])
    ]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text[:-60], "workbook"),
        (lambda text: '<!DOCTYPE a [<!ENTITY b "c">]>' + text[text.index("<worksheet") :], "type"),
        (lambda text: text.replace('r="C2"', 'r="ZZZZZZ2"'), "a cell at ZZZZZZ2"),
    ],
)
def test_a_damaged_workbook_is_refused(tmp_path, edit, cause):
    edit_part(field_book(tmp_path / "book.xlsx"), SHEET, edit)
    with pytest.raises(InputError, match=rf"book\.xlsx.*{cause}"):
        read_sheets(tmp_path / "book.xlsx")


def test_a_real_workbook_matches_openpyxl(reference):
    path = reference / "data/cg6/absolute.xlsx"
    for sheet in openpyxl.load_workbook(path, data_only=True):
        rows = [list(row) for row in sheet.values if any(cell is not None for cell in row)]
        assert [row for _, row in read_sheets(path)[sheet.title]] == rows
