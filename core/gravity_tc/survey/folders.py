"""A survey's readings from whatever its folder holds: raw files are filtered, and the rest read."""

from __future__ import annotations

from collections.abc import Iterable

from ..common.feedback import Feedback, Stage
from ..common.files import PathLike
from ..instruments.cg5_samples import companion_dump, is_raw, read_samples
from ..instruments.loading import files_under, joined, read_files
from ..instruments.readings import Readings
from ..noise.blue import Blue, blue_filter


def read_survey(
    source: PathLike | Iterable[PathLike],
    blue: Blue | None = None,
    *,
    utc_offset: float | None = None,
    calibration: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Readings:
    """As `read_readings`, but CG-5 raw files go through the BLUE filter and replace their dumps."""
    feedback = feedback or Feedback()
    files, searched = files_under(source)
    raw = [path for path in files if is_raw(path)]
    dumps = {companion_dump(path) for path in raw}
    rest = [path for path in files if path not in raw and path not in dumps]
    parts = read_files(
        rest, searched, utc_offset, calibration, Stage(feedback, 0, 0.4), required=not raw
    )
    if raw:
        samples = read_samples(raw, utc_offset=utc_offset, feedback=Stage(feedback, 0.4, 0.6))
        parts.insert(
            0,
            (
                "the raw files",
                blue_filter(samples, blue, feedback=Stage(feedback, 0.6, 1)).readings,
                True,
            ),
        )
    return joined(parts, feedback)
