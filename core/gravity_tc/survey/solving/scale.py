"""Whether the ties agree with the readings, and whether they can give the meters' scale."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...common.arrays import Array
from ...common.errors import listing
from ...common.feedback import Feedback

LARGEST_SCALE_ERROR = 0.01  # no calibrated meter is further off; real CG-5s reach 0.4 %
_WRONG_CALIBRATION = 0.1  # the most that counter units, or a wrong table, can put a scale off
_FALSE_ALARM = 0.001  # the chance that sound ties are said to disagree
# Ties can give a scale if they are this many standard deviations apart ...
_LEAST_RANGE_IN_SD = 1000
# ... and if an unstated error of theirs doesn't grow much at the survey's far end.
_LEAST_SHARE_OF_SURVEY = 1 / 3
_AMPLE_RANGE = 100.0  # mGal, over which such an error is less than a meter's own
_MOST_TRIED = 50  # ties, through whose pairs a scale is tried
_UNCHECKED_SCALE_ERROR = 0.001  # what a scale from only two ties may do with no warning
_SET_ASIDE = 100  # times its squared misfit is the variance of a tie that the others outvote


@dataclass(frozen=True)
class TieMisfits:
    """The ties against a network that only the first one holds."""

    names: Array
    gravity: Array  # by the readings
    misfit: Array  # the tie less that
    variance: Array  # of the misfit, with that of the first tie's reading left in the others'
    survey_range: float

    @property
    def limit(self) -> float:
        from scipy.special import ndtri

        return float(-ndtri(_FALSE_ALARM / 2 / (len(self.names) - 1)))

    def span_a_scale(self, one: int, other: int) -> bool:
        span = abs(self.gravity[one] - self.gravity[other])
        sd = np.sqrt(self.variance[one] + self.variance[other])
        needed = min(_LEAST_SHARE_OF_SURVEY * self.survey_range, _AMPLE_RANGE)
        return bool(span > max(_LEAST_RANGE_IN_SD * sd, needed))

    def excess(self, one: int, other: int) -> float:
        """The scale, less 1, at which two ties would agree."""
        span = self.gravity[other] - self.gravity[one]
        return float((self.misfit[other] - self.misfit[one]) / span)

    def off_line(self, through: int, excess: float) -> Array:
        return self.misfit - self.misfit[through] - excess * (self.gravity - self.gravity[through])


@dataclass(frozen=True)
class Verdict:
    shows_scale: bool
    doubt: Array  # variance to add to each tie


@dataclass(frozen=True)
class _Line:
    """A scale through one tie, and the ties that agree with it."""

    through: int
    excess: float
    agree: Array


def _line(ties: TieMisfits, through: int, excess: float) -> _Line:
    sd = np.sqrt(ties.variance + ties.variance[through])
    return _Line(through, excess, np.abs(ties.off_line(through, excess)) <= ties.limit * sd)


def _is_confirmed(ties: TieMisfits, line: _Line, one: int, other: int) -> bool:
    """By a third tie, well away from both of those that gave the scale."""
    span = abs(ties.gravity[one] - ties.gravity[other])
    away = np.abs(ties.gravity[:, None] - ties.gravity[[one, other]]).min(axis=1)
    return bool((line.agree & (away > span / 10)).any())


def _best_line(ties: TieMisfits, may_scale: bool) -> _Line:
    """That which most ties agree with, and of those the nearest to a scale of 1."""
    count = len(ties.names)
    lines = [_line(ties, tie, 0.0) for tie in range(count)]
    by_gravity = np.argsort(ties.gravity)
    tried = by_gravity[np.unique(np.linspace(0, count - 1, _MOST_TRIED).astype(int))]
    for one, other in combinations(tried if may_scale else [], 2):
        if ties.span_a_scale(one, other):
            line = _line(ties, one, ties.excess(one, other))
            if abs(line.excess) <= LARGEST_SCALE_ERROR or _is_confirmed(ties, line, one, other):
                lines.append(line)
    return max(lines, key=lambda line: (line.agree.sum(), -abs(line.excess)))


def _outermost(ties: TieMisfits) -> tuple[int, int]:
    return int(np.argmin(ties.gravity)), int(np.argmax(ties.gravity))


def _could_be_scale(ties: TieMisfits) -> bool:
    """Whether a wrong calibration would explain every tie. Two close ties then outvote nothing."""
    if not np.ptp(ties.gravity):
        return False
    lowest, highest = _outermost(ties)
    excess = ties.excess(lowest, highest)
    return abs(excess) <= _WRONG_CALIBRATION and bool(_line(ties, lowest, excess).agree.all())


def _why_not_scale(ties: TieMisfits, may_scale: bool) -> str:
    ends = _outermost(ties)
    span = np.ptp(ties.gravity)
    if not span or abs(ties.excess(*ends)) > _WRONG_CALIBRATION:
        return ""
    scale = f" A scale of {1 + ties.excess(*ends):.5f} would make the outermost two agree"
    if abs(ties.excess(*ends)) > LARGEST_SCALE_ERROR:
        return f"{scale}, but no meter is that far off if it is calibrated."
    if may_scale and not ties.span_a_scale(*ends):
        return (
            f"{scale}, but their {span:.3g} mGal is too little to measure it for a survey of "
            f"{ties.survey_range:.3g}. If you know it to be right, give it as METER_SCALE."
        )
    return f"{scale}."


def _warn_of_disagreement(ties: TieMisfits, may_scale: bool, feedback: Feedback) -> None:
    others = [
        f"{ties.names[tie]} is {ties.misfit[tie] - ties.misfit[0]:+.3f}"
        for tie in range(1, len(ties.names))
    ]
    feedback.warn(
        f"The ties disagree by {np.ptp(ties.misfit):.3f} mGal: against {ties.names[0]} and the "
        f"readings, {listing(others)} mGal. Nothing shows which is right, so they share the misfit "
        f"and the standard deviations allow for it.{_why_not_scale(ties, may_scale)} Check each "
        "tie's value, height and station, and the readings there."
    )


def _off_the_others(ties: TieMisfits, agree: Array, with_scale: bool) -> Array:
    """Each tie's misfit, less what those that agree have in common."""
    terms = np.polyfit(ties.gravity[agree], ties.misfit[agree], deg=int(with_scale))
    return np.asarray(ties.misfit - np.polyval(terms, ties.gravity))


def _warn_of_outvoted(ties: TieMisfits, line: _Line, off: Array, feedback: Feedback) -> None:
    stations = [
        f"Station {ties.names[n]} ({off[n]:+.3f} mGal)" for n in np.flatnonzero(~line.agree)
    ]
    feedback.warn(
        f"{listing(stations)}: the tie disagrees with the network and the other ties, and was set "
        "aside. Check its value, its height and its station, and the readings there."
    )


def _warn_if_unchecked(ties: TieMisfits, line: _Line, feedback: Feedback) -> None:
    if line.agree.sum() == 2 and abs(line.excess) > _UNCHECKED_SCALE_ERROR:
        one, other = np.flatnonzero(line.agree)
        feedback.warn(
            f"The ties at {ties.names[one]} and {ties.names[other]} disagree with the readings by "
            f"{abs(ties.misfit[other] - ties.misfit[one]):.3f} mGal. That was taken as the meter's "
            f"scale, {1 + line.excess:.5f}, which is large, and no third tie checks it. Check the "
            "ties and the calibration. To leave the scale alone, turn SOLVE_SCALE off."
        )


def judge_ties(ties: TieMisfits, may_scale: bool, feedback: Feedback) -> Verdict:
    line = _best_line(ties, may_scale)
    count = len(ties.names)
    if line.agree.sum() <= count / 2 or (not line.agree.all() and _could_be_scale(ties)):
        _warn_of_disagreement(ties, may_scale, feedback)
        # Their mean is then uncertain by half their spread.
        return Verdict(False, np.full(count, count * (np.ptp(ties.misfit) / 2) ** 2))
    agreeing = np.flatnonzero(line.agree)
    ends = agreeing[np.argsort(ties.gravity[agreeing])[[0, -1]]]
    shows_scale = may_scale and (line.excess != 0 or ties.span_a_scale(*ends))
    if line.agree.all():
        _warn_if_unchecked(ties, line, feedback)
        return Verdict(shows_scale, np.zeros(count))
    off = _off_the_others(ties, line.agree, shows_scale)
    _warn_of_outvoted(ties, line, off, feedback)
    return Verdict(shows_scale, np.where(line.agree, 0, _SET_ASIDE * off**2))
