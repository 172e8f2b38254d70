"""Adjusting a network of relative readings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ..common.arrays import Array, select
from ..common.compat import keyword_only
from ..common.errors import InputError, require_choice, require_range
from ..common.feedback import Feedback, Quiet, Stage, advance, check_cancelled
from ..instruments.readings import Readings
from ..stations.points import Stations, longitude_latitude
from ..stations.table import StationTable, as_station_table
from ..tables.names import station_key
from .adjusted import Network
from .corrections.applied import Corrections, correct_readings, fall_with_height, sensor_heights
from .identity.aliases import Aliases
from .identity.fixes import find_stays, placed_by_gps, warn_of_misplaced
from .identity.matching import (
    MATCHES,
    Listed,
    Matched,
    match_stations,
    name_readings,
    report_aliases,
    report_unmatched,
    with_aliases,
)
from .identity.meters import join_unnamed_meters
from .identity.setups import in_time_order
from .identity.splitting import Estimate, split_by_gps, split_by_line
from .solving.fitting import fit_network
from .solving.network_model import NetworkModel, tied
from .solving.occupations import Grouped, Rules, group_readings
from .solving.outliers import variance_factor
from .summary import Solved, summarise
from .ties import Tie, locate_ties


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
        What identifies a station. "auto" adds the line where the station table or the readings
        show that the numbers start again on each. Unless it is "station", one name is split where
        the GPS and the readings both show two places.
    solve_scale : bool
        Solve each meter's scale where the ties span enough of the survey, and give one that a
        meter can have. Otherwise, several meters are made to agree at a mean scale of 1.
    find_faults : bool
        Search for blunders and tares.
    rules : Rules
        Which readings to reject.
    corrections : Corrections
    aliases : mapping of str to str
        A station's name by another name for it, such as ``{"88888": "base"}``. It holds for the
        readings, the station table and the ties.
    solve_gradients : bool
        Solve the vertical gradient of each station that one loop has read at heights 0.3 m or
        more apart. It then brings that station's readings and its tie down to the mark.
    """

    drift_degree: int = 1
    setup_sd: float = 0.005
    match: str = "auto"
    solve_scale: bool = True
    find_faults: bool = True
    rules: Rules = field(default_factory=Rules)
    corrections: Corrections = field(default_factory=Corrections)
    aliases: Mapping[str, str] = field(default_factory=dict)
    solve_gradients: bool = True

    def __post_init__(self) -> None:
        require_choice("The drift's degree", str(self.drift_degree), "0123")
        require_range("The set-up error", self.setup_sd, 0, 10, "mGal")
        require_choice("The way to match stations", self.match, MATCHES)


def _visits(station: Array) -> Array:
    return np.bincount(station[np.diff(station, prepend=-1) != 0])


def _clear_base(station: Array) -> list[int]:
    """The most visited station, if no other is visited as often."""
    visits = _visits(station)
    most_visited = np.flatnonzero(visits == visits.max()).tolist()
    return most_visited if len(most_visited) == 1 else []


def _default_base(matched: Matched, feedback: Feedback) -> dict[int, Tie]:
    base = int(np.argmax(_visits(matched.of_reading)))
    feedback.warn(
        f"No base was named, so gravity is relative to the most visited station, "
        f"{matched.stations.name[base]}."
    )
    return {base: Tie(0.0)}


def group_survey(
    readings: Readings,
    matched: Matched,
    ties: Mapping[int, Tie],
    settings: Adjustment,
    feedback: Feedback,
) -> Grouped:
    """The loops and occupations, of which one must be at a tie."""
    heights = None
    if settings.solve_gradients:
        heights = sensor_heights(readings, matched, settings.corrections, feedback)
    longitude = _longitude(matched)
    grouped = group_readings(readings, matched.of_reading, longitude, settings.rules, heights)
    if not np.isin(list(ties), grouped.occupations.station).any():
        base = next(iter(ties))
        raise InputError(
            f"Every reading at the base, {matched.stations.name[base]}, is rejected "
            f"({grouped.reason[matched.of_reading == base][0]}). "
            "Loosen the rules, set use to 1, or choose another base."
        )
    return grouped


def tied_model(
    grouped: Grouped, station_count: int, ties: Mapping[int, Tie], settings: Adjustment
) -> tuple[NetworkModel, Array]:
    """The model of the occupations that are joined to a tie, and which those are."""
    occupations = grouped.occupations
    read = {station: tie for station, tie in ties.items() if station in occupations.station}
    joined = tied(occupations, list(read), station_count)
    rows = np.flatnonzero(joined[occupations.station])
    on_mark = [
        tie.gravity + fall_with_height(tie.height, tie, settings.corrections)
        for tie in read.values()
    ]
    tie_sd = [tie.sd for tie in read.values()]
    heights = [
        tie.height if tie.measured_height is None else tie.measured_height for tie in read.values()
    ]
    arrays = (np.array(list(read)), np.array(on_mark), np.array(tie_sd), np.array(heights))
    meter = grouped.loop_meter[occupations.loop[rows]]
    chosen = select(occupations, rows)
    return NetworkModel(chosen, meter, arrays, settings.drift_degree, settings.setup_sd), rows


def _trial(readings: Readings, longitude: float, settings: Adjustment, place: Array) -> Estimate:
    """A quick adjustment of corrected readings, relative to the most visited place."""
    count = int(place.max()) + 1
    grouped = group_readings(readings, place, longitude, settings.rules)
    base = int(np.argmax(np.bincount(grouped.occupations.station)))
    model, _ = tied_model(grouped, count, {base: Tie(0.0)}, settings)
    solution = model.settle()
    gravity = np.full(count, np.nan)
    gravity[model.stations] = solution.gravity
    variance = np.full(count, np.nan)
    factor = max(variance_factor(model, solution).factor, 1)
    variance[model.stations] = factor * solution.gravity_variance
    return Estimate(gravity, variance)


def _identify(
    readings: Readings,
    listed: Listed,
    tied_names: list[str],
    settings: Adjustment,
    feedback: Feedback,
) -> Matched:
    """Each reading's station: by its name, unless the evidence shows one name at two places."""
    own = with_aliases(readings, listed.aliases)
    naming = name_readings(own, listed, settings.match, feedback)
    matched = match_stations(naming, listed)
    if settings.match == "station":
        return matched
    by_name = matched

    @cache
    def corrected() -> Readings:
        return correct_readings(readings, by_name, {}, settings.corrections, Quiet(feedback))

    def trial(place: Array) -> Estimate:
        return _trial(corrected(), _longitude(by_name), settings, place)

    if not any(naming.line) and len(set(own.line)) > 1:
        bases = [station for name in tied_names for station in matched.find(name)]
        order, _ = in_time_order(readings, matched.of_reading)
        bases = bases or _clear_base(matched.of_reading[order])
        on_lines = split_by_line(own, matched, listed, bases, order, trial, feedback)
        if on_lines is not None:
            naming = on_lines
            matched = match_stations(naming, listed)
    stays = find_stays(readings, matched.of_reading)
    by_place = None if stays is None else split_by_gps(naming, matched, stays, trial, feedback)
    return matched if by_place is None else match_stations(by_place, listed)


def _placed(readings: Readings, matched: Matched, listed: Listed, feedback: Feedback) -> Matched:
    """With places from the GPS if there is no table, and else with the table checked by it."""
    report_unmatched(listed, matched, feedback)
    stays = find_stays(readings, matched.of_reading)
    if stays is None:
        return matched
    if listed.table is None:
        return placed_by_gps(matched, stays, feedback)
    warn_of_misplaced(matched, stays, listed.table.table.source, feedback)
    return matched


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
        The stations' places, for the tide. Columns by name, such as a DataFrame, serve too. By
        default, the places are from the meter's GPS.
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
    solved = solve_network(readings, ties, stations, settings, base, feedback)
    return summarise(solved, settings.corrections, settings.rules, feedback)


def solve_network(
    readings: Readings,
    ties: Mapping[str, Tie | float] | None,
    stations: StationTable | Stations | None,
    settings: Adjustment,
    base: str | None,
    feedback: Feedback,
) -> Solved:
    """The work of `adjust_network`, before its result is summarised."""
    if not len(readings):
        raise InputError("There are no readings to adjust.")
    table = None if stations is None else as_station_table(stations, feedback)
    scaled_by_user = {station_key(meter) for meter in settings.corrections.scales}
    readings = join_unnamed_meters(readings, scaled_by_user, feedback)
    listed = Listed(table, Aliases(settings.aliases))
    report_aliases(readings, listed, feedback)
    tied_names = [str(name) for name in [*(ties or {}), base] if name is not None]
    matched = _identify(readings, listed, tied_names, settings, feedback)
    check_cancelled(feedback)
    matched = _placed(readings, matched, listed, feedback)
    if ties or base:
        located = locate_ties(ties or {str(base): Tie(0.0)}, matched, base, feedback)
    else:
        located = _default_base(matched, feedback)
    advance(feedback, 0.1)
    readings = correct_readings(readings, matched, located, settings.corrections, feedback)
    check_cancelled(feedback)
    grouped = group_survey(readings, matched, located, settings, feedback)
    advance(feedback, 0.2)
    model, rows = tied_model(grouped, len(matched.stations), located, settings)
    names = matched.stations.name
    fitting = Stage(feedback, 0.3, 0.9)
    fit = fit_network(model, names, settings.solve_scale, settings.find_faults, fitting)
    return Solved(readings, matched, grouped, rows, model, fit, located)


def _longitude(matched: Matched) -> float:
    """Of the survey, to tell where its days end; 0 if no station has a position."""
    longitude = longitude_latitude(matched.stations)[0]
    return float(next(iter(longitude[np.isfinite(longitude)]), 0.0))
