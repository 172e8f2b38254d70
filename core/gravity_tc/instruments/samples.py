"""Raw samples from one file or a folder: a CG-5's, or a CG-6's as LynxLG logs them."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from pathlib import Path

import numpy as np

from ..common.arrays import Array, select
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing, require_range
from ..common.feedback import Feedback, advance
from ..common.files import PathLike
from ..common.record import gathered
from ..tables.text import decode, read_start, read_text
from .cg5_samples import companion_dump, is_cg5_raw, read_cg5_samples
from .loading import files_under, first_appearances, report_on_tide, warn_of_future_times
from .lynx import is_lynx, read_lynx_samples
from .readings import Samples, join_readings


def is_raw(path: Path) -> bool:
    return is_cg5_raw(path) or is_lynx(decode(read_start(path)))


def _read_file(path: Path, utc_offset: float | None, feedback: Feedback) -> Samples | None:
    """None if no reading in the file has samples."""
    if not is_lynx(decode(read_start(path))):
        return read_cg5_samples(path, utc_offset, feedback)
    samples = read_lynx_samples(path.name, read_text(path), utc_offset, feedback)
    if not samples.values:
        feedback.warn(f"{path.name}: it has a header but no samples, and was left out.")
        return None
    report_on_tide(path.name, samples.readings, feedback)
    warn_of_future_times(path.name, samples.readings, feedback)
    return samples


def _raw_files_among(files: list[Path], feedback: Feedback) -> list[Path]:
    raw = [path for path in files if is_raw(path)]
    dumps = {companion_dump(path) for path in raw}
    others = [path.name for path in files if path not in raw and path not in dumps]
    if others:
        feedback.warn(
            f"Left out {counted(len(others), 'file')} with no raw samples: {listing(others)}."
        )
    return raw


def _joined(files: list[tuple[str, Samples]], feedback: Feedback) -> Samples:
    """A reading that is in several files counts once."""
    masks = first_appearances([(name, samples.readings, True) for name, samples in files], feedback)
    readings = []
    values: list[Array] = []
    rates = []
    for (_, samples), is_new in zip_equal(files, masks):
        readings.append(select(samples.readings, is_new))
        values.extend(compress(samples.values, is_new))
        rates.append(samples.rates[is_new])
    return Samples(join_readings(readings), values, np.concatenate(rates))


def read_samples(
    source: PathLike | Iterable[PathLike],
    *,
    utc_offset: float | None = None,
    feedback: Feedback | None = None,
) -> Samples:
    """Read a CG-5's or a CG-6's raw samples, corrected for tilt, temperature, tide and drift.

    A CG-5's sample is Gcal1 × count / 2²⁹ + 980,600 (1 - cos X cos Y) + tide - drift - Tempco × T
    in mGal, for tilts X and Y and temperature T. Their mean is checked against the meter's reading.
    A CG-6's Lynx file has them corrected already. Each of its set-ups is one reading, or several
    if it lasts over ten minutes.

    Parameters
    ----------
    source : path, or several
        Files, or a folder: Lynx files, .sgd, .raw, or .smp with the text dump of the same name
        beside it.
    utc_offset : float, optional
        The hours by which the meter's clock was ahead of UTC. By default it comes from the text
        dump, or else from the meter's own tide.
    feedback : Feedback, optional
        Receives progress and messages.

    Returns
    -------
    Samples
        The readings, each with its samples in mGal.

    Examples
    --------
    A simulated dump of one reading, and its 360 samples. They are level, and at half of a full
    scale of 8000 mGal.

    >>> from pathlib import Path
    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> dump = '''/ CG-5 SURVEY
    ... / Instrument S/N: 40001
    ... / GMT DIFF.: 0.0
    ... / Gref: 0
    ... / Gcal1: 8000
    ... / TiltxS: 600
    ... / TiltyS: 600
    ... / TiltxO: 0
    ... / TiltyO: 0
    ... / Tempco: -0.13
    ... / Drift: 0
    ... / DriftTime Start: 08:00:00
    ... / DriftDate Start: 2024/05/01
    ... / Tide Correction: YES
    ... 1 101 0 4000.000 0.010 0 0 0 0.000 60 0 08:30:00 45413.35417 0 2024/05/01
    ... '''
    >>> _ = Path("day1.txt").write_text(dump)
    >>> np.savetxt("day1.smp", [[2**28, 32768, 32768, 0]] * 360, fmt="%d")
    >>> samples = gt.read_samples("day1.smp")
    >>> print(f"{len(samples.values[0])} samples of {samples.values[0].mean():.3f} mGal")
    360 samples of 4000.000 mGal
    """
    feedback = feedback or Feedback()
    require_range("The UTC offset", utc_offset or 0, -24, 24, "hours")
    files, searched = files_under(source)
    raw = _raw_files_among(files, feedback) if searched else files
    found = []
    with gathered(feedback) as gatherer:
        for number, path in enumerate(raw):
            advance(gatherer, number / len(raw))
            samples = _read_file(path, utc_offset, gatherer)
            if samples is not None:
                count = counted(len(samples.values), "reading")
                gatherer.info(f"{path.name}: {count} with samples.")
                found.append((path.name, samples))
    if not found:
        raise InputError(
            f"{listing(path.name for path in files) or source}: there are no raw samples here. "
            "Give a CG-6 Lynx file, or an .sgd, .raw or .smp file that "
            "a CG-5 dumped with Raw Data on."
        )
    return _joined(found, feedback)
