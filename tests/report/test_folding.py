"""Long tables and lists fold, and lose nothing in silence."""

import re

import numpy as np

from gravity_tc.common.record import Record, assume
from gravity_tc.report.page import Page
from gravity_tc.report.section import Section
from gravity_tc.report.table import MOST_ROWS
from tests.conftest import Log


def table_of(count, **options):
    """The numbers in sight, the fold's summary, and the numbers in the fold."""
    section = Section()
    section.table({"Number": np.arange(count)}, **options)
    in_sight, _, folded = section.html().partition("<details")
    summary = re.search("<summary>(.*)</summary>", folded)

    def numbers(html):
        return [int(cell) for cell in re.findall(r">(\d+)</td>", html)]

    return numbers(in_sight), summary and summary[1], numbers(folded)


def test_a_short_table_is_all_in_sight():
    assert table_of(15) == table_of(15, folded="stations") == (list(range(15)), None, [])


def test_a_long_table_shows_its_first_rows_or_none():
    assert table_of(16) == (list(range(10)), "6 more", list(range(10, 16)))
    assert table_of(16, folded="stations") == ([], "All 16 stations", list(range(16)))


def test_a_table_that_is_cut_short_says_so():
    _, summary, folded = table_of(100_000, folded="stations")
    assert (summary, len(folded)) == ("The first 5,000 of 100,000 stations", MOST_ROWS)
    assert table_of(100_000)[1] == "4,990 more, of 100,000 in all"


def test_assumptions_fold_but_warnings_never_do(tmp_path):
    record = Record(Log())
    for number in range(30):
        record.warn(f"Warning {number}")
        assume(record, f"Guess {number}")
    Page("Long", record).save(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    in_sight, folded = html.split("<details")
    assert (in_sight.count("<li>Warning"), in_sight.count("<li>Guess")) == (30, 10)
    assert folded.count("<li>Guess") == 20
    assert "<script" not in html
