"""A survey's readings from whatever its folder holds: raw files are filtered, and the rest read."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date

from ..common.feedback import Feedback, Stage
from ..common.files import PathLike
from ..common.record import gathered
from ..instruments.cg5_samples import companion_dump
from ..instruments.loading import FileReadings, SheetSettings, files_under, joined, read_files
from ..instruments.readings import Readings
from ..instruments.samples import is_raw, read_samples
from ..noise.blue import Blue, filter_samples


def read_survey(
    source: PathLike | Iterable[PathLike],
    blue: Blue | None = None,
    *,
    utc_offset: float | None = None,
    calibration: PathLike | None = None,
    start: str | date | None = None,
    feedback: Feedback | None = None,
) -> Readings:
    """Read a survey as `read_readings` does, and pass its raw samples through the BLUE filter.

    Those are in CG-5 raw files and CG-6 Lynx files. Where the filter doesn't help, their mean is
    taken. A CG-5 raw file's readings take the place of those in its text dump.

    Parameters
    ----------
    source : str or path, or several
        Files, or folders that are searched with their subfolders.
    blue : Blue, optional
        The settings of the filter.
    utc_offset : float, optional
        The hours by which the clock was ahead of UTC. It overrides what a dump says.
    calibration : str or path, optional
        A LaCoste & Romberg calibration table, for tables of counter readings.
    start : str or date, optional
        When a sheet with no dates began, by its own clock: "2024-03-21", or "2024-03-21 08:30"
        for elapsed times. It also shows the order of a date such as 03/04/05.
    feedback : Feedback, optional
        Receives progress and warnings, and can cancel.

    Returns
    -------
    Readings
        One row for each reading, with gravity in mGal and times in UTC.

    Examples
    --------
    >>> import gravity_tc as gt
    >>> example = gt.write_example(".")
    >>> readings = gt.read_survey(example.dump)
    >>> print(f"Meter {readings.meter[0]} starts at station {readings.station[0]}")
    Meter 99001 starts at station 1000
    """
    files, searched = files_under(source)
    raw = [path for path in files if is_raw(path)]
    dumps = {companion_dump(path) for path in raw}
    rest = [path for path in files if path not in raw and path not in dumps]
    with gathered(feedback or Feedback()) as gathering:
        reading = Stage(gathering, 0, 0.4)
        sheets = SheetSettings(utc_offset, calibration, start)
        parts = read_files(rest, searched, sheets, reading, required=not raw)
        if raw:
            samples = read_samples(raw, utc_offset=utc_offset, feedback=Stage(gathering, 0.4, 0.6))
            filtered = filter_samples(samples, blue or Blue(), False, Stage(gathering, 0.6, 1))
            parts.insert(0, FileReadings("the raw files", filtered.readings, is_dump=True))
        return joined(parts, gathering)
