"""Adjusting a network of relative readings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Array, select
from ..common.compat import keyword_only
from ..common.errors import InputError, require_choice, require_range
from ..common.feedback import Feedback, advance
from ..instruments.readings import Readings
from ..stations.points import longitude_latitude
from ..stations.table import StationTable
from .adjusted import Network
from .corrections import Corrections, correct_readings, fall_with_height
from .least_squares import Solution
from .matching import MATCHES, Matched, match_stations
from .network_model import NetworkModel, tied
from .occupations import Grouped, Rules, group_readings
from .outliers import clear_innocent, mark_faults, variance_factor
from .summary import summarise
from .ties import Tie, locate_ties

_MOST_ROUNDS = 40
_RELATIVE_SCALE_RANGE = 5.0  # mGal; over less, no difference of scale can be measured
_SCALE_RANGE = 1000  # ties this many standard deviations apart can show a scale


@keyword_only
@dataclass(frozen=True)
class Adjustment:
    """How to adjust a network.

    `setup_sd` is the error in mGal of setting the meter up, which more readings don't average away.
    `match` is "auto", "station" or "line_and_station". `solve_scale` solves each meter's scale
    where the ties allow it, and otherwise makes several meters agree at a mean scale of 1.
    `find_faults` searches for blunders and tares.
    """

    drift_degree: int = 1
    setup_sd: float = 0.005
    match: str = "auto"
    solve_scale: bool = True
    find_faults: bool = True
    rules: Rules = field(default_factory=Rules)
    corrections: Corrections = field(default_factory=Corrections)

    def __post_init__(self) -> None:
        require_choice("The drift's degree", str(self.drift_degree), "0123")
        require_range("The set-up error", self.setup_sd, 0, 10, "mGal")
        require_choice("The way to match stations", self.match, MATCHES)


def _default_base(matched: Matched, feedback: Feedback) -> dict[int, Tie]:
    arrivals = matched.of_reading[np.diff(matched.of_reading, prepend=-1) != 0]
    base = int(np.argmax(np.bincount(arrivals)))
    feedback.warn(
        f"No base was named, so gravity is relative to the most visited station, "
        f"{matched.stations.name[base]}."
    )
    return {base: Tie(0.0)}


def _model(
    grouped: Grouped, matched: Matched, ties: Mapping[int, Tie], settings: Adjustment
) -> tuple[NetworkModel, Array]:
    """The model of the occupations that are joined to a tie, and which those are."""
    occupations = grouped.occupations
    read = {station: tie for station, tie in ties.items() if station in occupations.station}
    if not read:
        raise InputError(
            f"Every reading at the base, {matched.stations.name[next(iter(ties))]}, is rejected "
            f"({grouped.reason[matched.of_reading == next(iter(ties))][0]}). "
            "Loosen the rules, set use to 1, or choose another base."
        )
    joined = tied(occupations, list(read), len(matched.stations))
    rows = np.flatnonzero(joined[occupations.station])
    on_mark = [
        tie.gravity + fall_with_height(tie.height, tie, settings.corrections)
        for tie in read.values()
    ]
    arrays = np.array(list(read)), np.array(on_mark), np.array([tie.sd for tie in read.values()])
    meter = grouped.loop_meter[occupations.loop[rows]]
    return NetworkModel(
        select(occupations, rows), meter, arrays, settings.drift_degree, settings.setup_sd
    ), rows


def _ties_show_scale(model: NetworkModel) -> bool:
    values, variance = model.values[model.count :], model.prior_variance[model.count :]
    variance = variance + np.median(model.prior_variance[: model.count])
    return bool(
        (
            np.abs(values - values[:, None]) > _SCALE_RANGE * np.sqrt(variance + variance[:, None])
        ).any()
    )


def _fit(
    model: NetworkModel, settings: Adjustment, feedback: Feedback
) -> tuple[Solution, float, float]:
    """The last solution, with its weighted squares and freedom against the stated errors."""
    solution = model.settle()
    absolute = _ties_show_scale(model)
    relative = len(model.meters) > 1 and np.ptp(solution.gravity) > _RELATIVE_SCALE_RANGE
    if settings.solve_scale and (absolute or relative):
        model.scaled[:], model.scales_are_relative = True, not absolute
        del solution
        model.settle()
        solution = model.solve()  # once more, since the scale's column holds the last solution
    for done in range(_MOST_ROUNDS if settings.find_faults else 0):
        advance(feedback, 0.3 + 0.6 * done / (done + 3))
        if not mark_faults(model, solution):
            break
        del solution
        solution = model.settle()
    else:
        if settings.find_faults:
            feedback.warn(
                "The search for blunders stopped before it was done. Look at the residuals."
            )
    if clear_innocent(model, solution):
        del solution
        solution = model.solve()
    squares, freedom, model.variance_factor = variance_factor(model, solution)
    del solution
    return model.solve(), squares, freedom


def adjust_network(
    readings: Readings,
    ties: Mapping[str, Tie | float] | None = None,
    stations: StationTable | None = None,
    adjustment: Adjustment | None = None,
    *,
    base: str | None = None,
    feedback: Feedback | None = None,
) -> Network:
    """Station gravity by weighted least squares, with an offset and a drift for each loop.

    `ties` gives known gravity in mGal by station name; a plain number is held fixed. With no ties,
    gravity is relative to the most visited station. `base` names a tie that must have been read;
    any other tie without readings is left out with a warning.
    """
    feedback, settings = feedback or Feedback(), adjustment or Adjustment()
    if not len(readings):
        raise InputError("There are no readings to adjust.")
    matched = match_stations(readings, stations, settings.match, feedback)
    located = (
        locate_ties(ties, matched, base, feedback) if ties else _default_base(matched, feedback)
    )
    advance(feedback, 0.1)
    readings = correct_readings(readings, matched, located, settings.corrections, feedback)
    longitude = longitude_latitude(matched.stations)[0]
    longitude = np.append(longitude[np.isfinite(longitude)], 0.0)[0]
    grouped = group_readings(readings, matched.of_reading, longitude, settings.rules)
    advance(feedback, 0.2)
    model, rows = _model(grouped, matched, located, settings)
    solution, squares, freedom = _fit(model, settings, feedback)
    return summarise(
        readings, matched, grouped, rows, model, solution, (squares, freedom), feedback
    )
