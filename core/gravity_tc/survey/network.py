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
from ..stations.points import Stations, longitude_latitude
from ..stations.table import StationTable, as_station_table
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

    Parameters
    ----------
    drift_degree : int
        Of each loop's drift, from 0 to 3. 1 is linear.
    setup_sd : float
        The error of setting the meter up, in mGal. More readings don't average it away.
    match : {"auto", "station", "line_and_station"}
        What identifies a station.
    solve_scale : bool
        Solve each meter's scale where the ties allow it. Otherwise, several meters are made to
        agree at a mean scale of 1.
    find_faults : bool
        Search for blunders and tares.
    rules : Rules
        Which readings to reject.
    corrections : Corrections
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
    stations: StationTable | Stations | None = None,
    adjustment: Adjustment | None = None,
    *,
    base: str | None = None,
    feedback: Feedback | None = None,
) -> Network:
    """Find each station's gravity by weighted least squares.

    Each loop, which by default is one meter's day, has its own offset and drift.

    Parameters
    ----------
    readings : Readings
    ties : mapping, optional
        Known gravity by station name: a `Tie`, or a number in mGal that is held fixed. A tie with
        no readings is left out with a warning.
    stations : StationTable or Stations, optional
        The stations' places, for the tide. Columns by name, such as a DataFrame, serve too.
    adjustment : Adjustment, optional
    base : str, optional
        A station that must have been read. With no ties, gravity is relative to it, or by default
        to the most visited station.
    feedback : Feedback, optional

    Returns
    -------
    Network
        In mGal, at each station's mark.

    Examples
    --------
    The meter drifts by 0.02 mGal in an hour.

    >>> import gravity_tc as gt
    >>> readings = gt.Readings.from_columns({
    ...     "station": ["A", "B", "A"],
    ...     "time_utc": ["2024-03-21 08:00", "2024-03-21 08:30", "2024-03-21 09:00"],
    ...     "gravity_mgal": [3000.00, 3001.51, 3000.02],
    ...     "tide_mgal": [0, 0, 0],
    ... })
    >>> network = gt.adjust_network(readings, ties={"A": 980_000})
    >>> print(f"{network.gravity_mgal[1]:.3f}")
    980001.500
    """
    feedback = feedback or Feedback()
    settings = adjustment or Adjustment()
    if not len(readings):
        raise InputError("There are no readings to adjust.")
    table = None if stations is None else as_station_table(stations, feedback)
    matched = match_stations(readings, table, settings.match, feedback)
    if ties or base:
        located = locate_ties(ties or {str(base): Tie(0.0)}, matched, base, feedback)
    else:
        located = _default_base(matched, feedback)
    advance(feedback, 0.1)
    readings = correct_readings(readings, matched, located, settings.corrections, feedback)
    grouped = group_readings(readings, matched.of_reading, _longitude(matched), settings.rules)
    advance(feedback, 0.2)
    model, rows = _model(grouped, matched, located, settings)
    solution, squares, freedom = _fit(model, settings, feedback)
    return summarise(
        readings, matched, grouped, rows, model, solution, (squares, freedom), feedback
    )


def _longitude(matched: Matched) -> float:
    """Of the survey, to tell where its days end; 0 if no station has a position."""
    longitude = longitude_latitude(matched.stations)[0]
    return float(next(iter(longitude[np.isfinite(longitude)]), 0.0))
