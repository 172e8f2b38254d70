"""Ties from a file or a folder, whichever kind it holds."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np

from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback, check_cancelled
from ..common.files import PathLike
from ..common.record import gathered
from ..instruments.loading import files_under
from ..instruments.readings import Readings
from ..tables.names import station_key
from ..tables.reading import read_table
from ..tables.text import decode, read_start, read_text
from .absolute_reports import is_report, read_report, ties_of_reports
from .ties import TIE_TABLE, Tie, ties_from_table

_TABLES = (".csv", ".tsv", ".xlsx")


def is_report_file(path: PathLike) -> bool:
    return is_report(decode(read_start(path)))


def middle_day(readings: Readings) -> date | None:
    days = np.sort(readings.time_utc).astype("datetime64[D]")
    return days[len(days) // 2].item() if len(days) else None


def joined_ties(ties: Mapping[str, Tie], more: Mapping[str, Tie], source: str) -> dict[str, Tie]:
    """`source` is where the further ones are from."""
    keys = {station_key(name) for name in ties}
    if twice := [name for name in more if station_key(name) in keys]:
        raise InputError(f"{source}: station {listing(twice)} has a tie already. Keep one.")
    return {**ties, **more}


def _from_table(path: PathLike, feedback: Feedback) -> dict[str, Tie]:
    return ties_from_table(read_table(path, TIE_TABLE, feedback), feedback)


def _report_others(files: list[Path], read: list[Path], feedback: Feedback) -> None:
    """The g software keeps its raw data beside each report, but a table may hold more ties."""
    others = sorted(set(files) - set(read))
    if tables := [file.name for file in others if file.suffix.lower() in _TABLES]:
        feedback.warn(
            f"{listing(tables)}: a table beside absolute reports isn't read. If it holds ties, "
            "give it as TIES and the folder as TIES_FOLDER."
        )
    elif others:
        names = listing(file.name for file in others)
        feedback.info(f"Left out {counted(len(others), 'file')} with no ties: {names}.")


def _from_folder(folder: PathLike, files: list[Path], feedback: Feedback) -> dict[str, Tie]:
    tables = [file for file in files if file.suffix.lower() in _TABLES]
    if not tables:
        raise InputError(
            f"{folder}: it holds no absolute report (.project.txt), and no table of ties (.csv or "
            ".xlsx). Choose another folder, or give the file itself."
        )
    ties: dict[str, Tie] = {}
    for file in tables:
        ties = joined_ties(ties, _from_table(file, feedback), file.name)
    _report_others(files, tables, feedback)
    return ties


def read_ties(
    path: PathLike, *, survey_day: date | None = None, feedback: Feedback | None = None
) -> dict[str, Tie]:
    """Read absolute ties from a table, a Micro-g report, or a folder of them.

    Parameters
    ----------
    path : path
        A table is a text file or an .xlsx workbook with station, gravity and its standard
        deviation, in mGal or µGal. It may also have each value's height above the mark, and the
        vertical gradient. A report is the .project.txt file of an A10 or an FG5. A folder is
        searched with its subfolders: for reports, or if it has none, for tables.
    survey_day : date, optional
        Of a station's reports from several visits, those nearest to this day are used. By
        default the latest are, with a warning.
    feedback : Feedback, optional

    Returns
    -------
    dict of Tie
        By station name.

    Examples
    --------
    >>> from pathlib import Path
    >>> import gravity_tc as gt
    >>> _ = Path("ties.csv").write_text("station,gravity_ugal,sd_ugal\\nA,980123456,4\\n")
    >>> tie = gt.read_ties("ties.csv")["A"]
    >>> print(f"{tie.gravity:.3f} +/- {tie.sd:.3f}")
    980123.456 +/- 0.004
    """
    feedback = feedback or Feedback()
    files, searched = files_under(path)
    found = [file for file in files if is_report_file(file)]
    if not found:
        return _from_folder(path, files, feedback) if searched else _from_table(path, feedback)
    with gathered(feedback) as gathering:
        reports = []
        for file in found:
            check_cancelled(feedback)
            reports.append(read_report(file.name, read_text(file), gathering))
        ties = ties_of_reports(reports, survey_day, gathering)
    feedback.info(f"{Path(path).name}: absolute reports of {listing(ties)}.")
    _report_others(files, found, feedback)
    return ties
