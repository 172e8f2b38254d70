"""Turning a network's solution into its result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback
from ..instruments.readings import Readings
from . import network_warnings
from .adjusted import REJECTED, Network
from .corrections.applied import Corrections, applied_gradient
from .fitted import Fitted
from .identity.matching import Matched
from .solving.fitting import Fit
from .solving.network_model import NetworkModel
from .solving.occupations import Grouped, Rules
from .solving.own_errors import own_variances
from .ties import Tie

_LEAST_FREEDOM = 0.5  # with less, no reading checks another
_TAIL = 0.025  # on each side of the variance test
_FALSE_ALARM = 0.001  # one sound survey in 40 fails that test, so a warning needs more
_LARGE_VARIANCE_FACTOR = 2  # a large survey fails the test on less, which doesn't matter
# These round off only the solver's noise, so that a fixed tie keeps its value and an SD of 0.
_GRAVITY_DECIMALS = 7
_SD_DECIMALS = 5


class Solved(NamedTuple):
    """A network's solution, and the steps that led to it."""

    readings: Readings  # with their corrections
    matched: Matched
    grouped: Grouped
    rows: Array  # the occupations that are in the model
    model: NetworkModel
    fit: Fit
    ties: Mapping[int, Tie]  # by station


class _VarianceTest(NamedTuple):
    factor: float  # NaN if there is nothing to test
    passes: bool
    is_alarming: bool = False


def _test_variance(squares: float, freedom: float) -> _VarianceTest:
    """The chi-squared test of the residuals against the stated errors."""
    from scipy.special import chdtrc

    if freedom < _LEAST_FREEDOM:
        return _VarianceTest(np.nan, passes=True)
    chance_of_more = chdtrc(freedom, squares)
    factor = squares / freedom
    return _VarianceTest(
        factor,
        passes=bool(_TAIL <= chance_of_more <= 1 - _TAIL),
        is_alarming=chance_of_more < _FALSE_ALARM and factor > _LARGE_VARIANCE_FACTOR,
    )


def _report_variance(test: _VarianceTest, feedback: Feedback) -> None:
    if np.isnan(test.factor):
        feedback.info("No reading checks another, so the standard deviations are the stated ones.")
    elif not test.passes and test.factor > 1:
        say = feedback.warn if test.is_alarming else feedback.info
        say(
            f"The residuals are {np.sqrt(test.factor):.1f} times as large as the readings' "
            "and the set-up error allow. The standard deviations were raised to match."
        )


def _for_all_stations(values: Array, stations: Array, solved: Solved) -> Array:
    every = np.full(len(solved.matched.stations), np.nan)
    every[stations] = values
    return every


def summarise(
    solved: Solved, corrections: Corrections, rules: Rules, feedback: Feedback
) -> Network:
    readings, matched, grouped, rows, model, fit, _ = solved
    stations = matched.stations
    solution, squares, freedom = fit
    variance_test = _test_variance(squares, freedom)
    fitted = Fitted(model, solution, stations.name, grouped)

    gravity = np.round(solution.gravity + model.datum, _GRAVITY_DECIMALS) + 0.0  # never -0.0
    sd = np.round(np.sqrt(solution.gravity_variance), _SD_DECIMALS)
    own_sd = np.round(np.sqrt(own_variances(solution)), _SD_DECIMALS)
    gradients = model.gradients(solution)
    applied = np.full(len(stations), corrections.gradient, dtype=float)
    for station, tie in solved.ties.items():
        applied[station] = applied_gradient(tie, corrections)
    visited = model.occupations.station[fitted.status != REJECTED]
    first_tie = model.stations[model.station[model.count]]
    network = Network(
        stations=stations,
        gravity_mgal=_for_all_stations(gravity, model.stations, solved),
        gravity_sd_mgal=_for_all_stations(sd, model.stations, solved),
        occupations=np.bincount(visited, minlength=len(stations)),
        table_row=matched.table_row,
        base=str(stations.name[first_tie]),
        readings=readings,
        fit=fitted.reading_fit(readings, grouped, rows),
        links=fitted.links(),
        loops=fitted.loops(),
        tares=fitted.tares(),
        scales=model.scales(solution),
        variance_factor=variance_test.factor,
        freedom=freedom,
        passes_variance_test=variance_test.passes,
        own_sd_mgal=_for_all_stations(own_sd, model.stations, solved),
        gradient_mgal_m=applied + _for_all_stations(gradients.excess, gradients.stations, solved),
        gradient_sd_mgal_m=_for_all_stations(gradients.sd, gradients.stations, solved),
    )

    read_at = stations.name[matched.of_reading]
    network_warnings.warn_of_rejected_readings(grouped.reason, read_at, readings.time_utc, feedback)
    network_warnings.warn_of_missing_gravity(network, grouped, feedback)
    network_warnings.warn_of_faults(network, fitted, feedback)
    network_warnings.warn_of_ties(network, fitted, feedback)
    network_warnings.warn_of_loops(network, feedback)
    _report_variance(variance_test, feedback)
    network_warnings.report_reused_labels(readings, grouped, feedback)
    network_warnings.report_scales(network, model.scales_are_relative, feedback)
    network_warnings.report_gradients(network, model, applied, feedback)
    network_warnings.report_short_readings(readings, rules, feedback)
    return network
