"""Telling a blunder from a narrow anomaly, in one patch.

Both are far from what their neighbours predict. But a real body also pulls at the neighbours, in
the same direction, and a blunder doesn't. So all such points are first set aside. Each is then put
back with a body under it, which must fit clearly better than a blunder does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.constants import SD_PER_MEDIAN_DEVIATION
from .narrow import Anomaly, Misfit, best_anomaly, trace_at_neighbours
from .spline import Fit
from .validation import Sample

FEWEST_TO_JUDGE = 15  # points

# These limits are empirical.
_FAR = 6.0  # standard deviations; real fields have longer tails than normal errors
_FEW = 10  # so few points double that, since they say little about the usual error
_LEAST_ERROR = 1e-3  # in the values' unit: 1 µGal
_LEAST_SHARE_OF_RELIEF = 0.05  # of the spread of the neighbours' values
_NEIGHBOURS = 24  # that give the local size of the errors
_RING = 6  # the nearest of those, which surround the point
_ALIKE = 0.25  # a neighbour counts if its variance is at least this share of the point's
_MOST_SET_ASIDE = 0.15  # of a patch's points
_NEAREST = 3  # the distance to this neighbour is the scale of a narrow anomaly
_GROUP_RADIUS = 1.5  # in that distance
# These are in local variances.
_LEAST_TRACE = 4.0  # at the neighbours; with less, no anomaly is tried
_CLEARLY_BETTER = 9.0  # what an anomaly must explain beyond a blunder
_CLEARLY_BETTER_IF_SHARP = 36.0  # one that the neighbours hardly see can mimic a blunder by chance
_SHARP = 0.05  # of its peak, at the neighbours
_COST_OF_A_BLUNDER = 16.0  # each further one beside the first
_MOSTLY_EXPLAINED = 0.9  # by one anomaly, of the errors of two or more points beside the worst


class Finding(NamedTuple):
    point: int
    anomaly: Anomaly | None  # None for a blunder


def usual_size(error: Array, variance: Array | float) -> float:
    """The standard deviation of errors over the root of their variances, blunders aside."""
    return SD_PER_MEDIAN_DEVIATION * float(np.median(np.abs(error) / np.sqrt(variance)))


class _Screen:
    def __init__(self, sample: Sample, fit: Fit, usual: float, bells: bool) -> None:
        self._points = sample.points
        self._usual = usual
        self._far = _FAR * (1 + _FEW / len(sample.points))
        self._bells = bells
        self._whole = Misfit(fit.precision, fit.coefficients)
        self._rest = self._whole  # without the points that are set aside
        self.aside: list[int] = []

    def _distances(self, index: int) -> Array:
        return np.asarray(np.hypot(*(self._points.place - self._points.place[index]).T))

    def _others(self, index: int) -> Array:
        """From the nearest, without those that are set aside."""
        order = np.argsort(self._distances(index))
        return np.asarray(order[~np.isin(order, [index, *self.aside])])

    def _alike(self, index: int, own_precision: float, diagonal: Array) -> Array:
        """Close stations predict each other well, and say little about a lone one's error."""
        others = self._others(index)
        largest = max(own_precision / _ALIKE, np.sort(diagonal[others])[: _NEIGHBOURS // 2].max())
        return np.asarray(others[diagonal[others] <= largest][:_NEIGHBOURS])

    def _local_size(self, coefficients: Array, diagonal: Array, alike: Array) -> float:
        return max(
            usual_size(coefficients[alike], np.maximum(diagonal[alike], 1e-300)), self._usual
        )

    def _stands_out(self, index: int) -> bool:
        precision, coefficients = self._rest
        column = precision[:, index]
        own = column[index]
        error = coefficients[index] / own
        diagonal = np.diag(precision) - column**2 / own
        alike = self._alike(index, own, diagonal)
        local = self._local_size(coefficients - column * error, diagonal, alike)
        values = self._points.values[alike]
        # On the flank of a body, the nearest differ far more than most neighbours do.
        relief = max(usual_size(values - np.median(values), 1.0), np.ptp(values[:_RING]) / 2)
        return bool(
            abs(error) > max(self._far * local / np.sqrt(own), _LEAST_SHARE_OF_RELIEF * relief)
        )

    def set_aside(self) -> None:
        """The worst first, since a blunder makes its neighbours look wrong too."""
        while len(self.aside) < _MOST_SET_ASIDE * len(self._points):
            precision, coefficients = self._rest
            diagonal = np.maximum(np.diag(precision), 1e-300)
            sizes = np.abs(coefficients) / np.sqrt(diagonal)
            sizes[self.aside] = 0
            is_far = (sizes > _FAR * self._usual) & (np.abs(coefficients) > _LEAST_ERROR * diagonal)
            suspects = np.flatnonzero(is_far)[np.argsort(-sizes[is_far])]
            worst = next(filter(self._stands_out, suspects.tolist()), None)
            if worst is None:
                return
            self.aside.append(worst)
            self._rest = self._rest.without([worst])

    def anomaly_at(self, index: int) -> Anomaly | None:
        """For a point that is set aside. An anomaly is taken out, and its points are put back."""
        position = self._points.position
        distances = self._distances(index)
        apart = np.partition(distances, _NEAREST)[_NEAREST]
        errors = dict(zip(self.aside, self._whole.errors(self.aside).tolist()))
        group = [
            other
            for other in self.aside
            if distances[other] <= _GROUP_RADIUS * apart and errors[other] * errors[index] > 0
        ]
        alone = self._whole.without([other for other in self.aside if other != index])
        diagonal = np.diag(self._rest.precision)
        alike = self._alike(index, alone.precision[index, index], diagonal)
        variance = self._local_size(self._rest.coefficients, diagonal, alike) ** 2
        is_trusted = self._points.is_trusted[index]
        trace = trace_at_neighbours(position, index, apart, self._rest, np.sign(errors[index]))
        if trace < _LEAST_TRACE * variance and len(group) == 1 and not is_trusted:
            return None

        for members in [group, [index]] if len(group) > 1 else [group]:
            misfit = self._whole.without([other for other in self.aside if other not in members])
            anomaly, gain = best_anomaly(position, index, apart, misfit, self._bells)
            each = misfit.errors(members) * misfit.coefficients[members]
            as_blunders = each.sum()
            is_sharp = anomaly.share_at(apart) < _SHARP
            needed = _CLEARLY_BETTER_IF_SHARP if is_sharp else _CLEARLY_BETTER
            needed -= _COST_OF_A_BLUNDER * (len(members) - 1)
            unexplained = (1 - _MOSTLY_EXPLAINED) * (as_blunders - each.max())
            is_shared = len(members) > 2 and gain > as_blunders - unexplained
            if gain > as_blunders + needed * variance or is_shared:
                return self._taken_out(anomaly, members)
        return self._taken_out(anomaly, [index]) if is_trusted else None

    def _taken_out(self, anomaly: Anomaly, members: list[int]) -> Anomaly:
        field = anomaly.field(self._points.position)
        precision, coefficients = self._whole
        self._whole = Misfit(precision, coefficients - precision @ field)
        self.aside = [other for other in self.aside if other not in members]
        self._rest = self._whole.without(self.aside)
        return anomaly

    def is_explained(self, index: int) -> bool:
        """Whether an anomaly that was taken out has left nothing to stand out at a point."""
        error = self._whole.errors(self.aside)[self.aside.index(index)]
        precision = self._whole.precision[index, index]
        return bool(abs(error) < _FAR * self._usual / np.sqrt(precision))


def has_suspects(fit: Fit, count: int, usual: float) -> bool:
    """Among the first `count` points."""
    error, variance = fit.left_out(count)
    return bool((np.abs(error) > _FAR * usual * np.sqrt(variance)).any())


def findings_in(sample: Sample, fit: Fit, usual: float, bells: bool) -> list[Finding]:
    """Counted as in the sample. Only its own points are tried as anomalies."""
    if len(sample.points) < FEWEST_TO_JUDGE or not has_suspects(fit, len(sample.points), usual):
        return []
    screen = _Screen(sample, fit, usual, bells)
    screen.set_aside()
    findings: list[Finding] = []
    for index in list(screen.aside):
        if index < sample.inside and index in screen.aside:
            if findings and screen.is_explained(index):
                continue
            if anomaly := screen.anomaly_at(index):
                findings.append(Finding(index, anomaly))
    wrong = [index for index in screen.aside if not (findings and screen.is_explained(index))]
    return findings + [
        Finding(index, None) for index in wrong if not sample.points.is_trusted[index]
    ]
