"""One name at two places: numbers that restart on each line, or a name that wasn't changed.

Lines or the GPS raise the suspicion. A trial adjustment, with the places apart, decides it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, numbered, rows_by
from ...common.compat import zip_equal
from ...common.errors import counted, listing
from ...common.feedback import Feedback
from ...common.record import assume
from ...geo.sphere import distances, on_sphere
from ...stations.points import longitude_latitude
from ...tables.names import station_keys
from .fixes import GPS_SCATTER, Stays
from .matching import Listed, Matched, Naming, by_line

# These are in standard deviations of a difference, and empirical.
_DIFFERENT = 4.0  # for one name on its own
_MOSTLY_DIFFERENT = 2.2  # for the middle one of several names
_SURELY_ELSEWHERE = 1000.0  # m


class Estimate(NamedTuple):
    """Gravity at each place of a trial. NaN for one that is tied to nothing."""

    gravity: Array
    variance: Array

    def apart(self, places: Array, other: int) -> Array:
        """How many standard deviations each of the places is from another."""
        sd = np.sqrt(self.variance[places] + self.variance[other])
        return np.asarray(np.abs(self.gravity[places] - self.gravity[other]) / sd)

    def widest_gap(self, places: Array) -> float:
        """From the best known of the places. NaN unless two of them have a value."""
        known = places[np.isfinite(self.gravity[places])]
        if len(known) < 2:
            return np.nan
        best = known[np.argmin(self.variance[known])]
        return float(self.apart(known[known != best], best).max())


Trial = Callable[[Array], Estimate]  # takes each reading's place, numbered from 0


def _places_by_station(station: Array, place: Array) -> dict[int, Array]:
    places: dict[int, list[int]] = {}
    for own_station, own_place in dict.fromkeys(zip_equal(station.tolist(), place.tolist())):
        places.setdefault(own_station, []).append(own_place)
    return {own_station: np.array(own) for own_station, own in places.items()}


def _returned_to(place: Array, order: Array) -> set[int]:
    """The places that a meter left and came back to."""
    visits = place[order][np.diff(place[order], prepend=-1) != 0]
    return set(np.flatnonzero(np.bincount(visits) > 1).tolist())


def split_by_line(
    own: Naming,
    matched: Matched,
    listed: Listed,
    bases: Collection[int],
    order: Array,
    trial: Trial,
    feedback: Feedback,
) -> Naming | None:
    """A naming by line, if numbers that recur on several lines have different gravity on each.

    `bases` are stations that the user has named, and `order` puts the readings in time order.
    """
    station = matched.of_reading
    lines = station_keys(own.line)
    # A station that the table lists once, on no line, is one station.
    is_single = np.array([listed.is_on_no_line(name) for name in matched.stations.name])
    is_single[list(bases)] = True
    place = numbered(station, np.where(is_single[station], "", lines))
    shared = {n: own for n, own in _places_by_station(station, place).items() if len(own) > 1}
    if len(shared) < 2:
        return None
    estimate = trial(place)
    gaps = {number: estimate.widest_gap(places) for number, places in shared.items()}

    # A second base is read under each line's number too, and agrees with itself.
    revisited = _returned_to(place, order)
    for number, places in shared.items():
        if not revisited.isdisjoint(places.tolist()) and not gaps[number] > _DIFFERENT:
            is_single[number] = True
    tested = np.array([gap for n, gap in gaps.items() if not is_single[n] and np.isfinite(gap)])
    most_lines = max(map(len, shared.values()))
    # The widest gap among many lines is wider by chance.
    limit = _MOSTLY_DIFFERENT + np.log(most_lines - 1) / 2
    if len(tested) < 2 or np.sort(tested)[(len(tested) - 1) // 2] < limit:
        assume(feedback, "a name that is read on several lines is one station: its readings agree.")
        return None
    split = [matched.stations.name[number] for number in shared if not is_single[number]]
    feedback.warn(
        f"The numbers start again on each line: {listing(split, 10)} have different gravity on "
        "different lines. So a station is named by its line and its number. Set MATCH to say so, "
        "or to overrule it."
    )
    is_on_several = np.isin(station, list(shared) + list(bases)) & is_single[station]
    return by_line(Naming(np.where(is_on_several, "", own.line), own.station), listed)


def _clusters(points: Array) -> Array:
    """For each fix, the first one that is near it."""
    leaders = np.full(len(points), -1)
    while (leaders < 0).any():
        first = int(np.argmin(leaders >= 0))
        leaders[(leaders < 0) & (distances(points, points[first]) <= 2 * GPS_SCATTER)] = first
    return leaders


def _gps_places(stays: Stays, station: Array) -> tuple[Array, Array]:
    """Each reading's place, and each place's point. A reading with no fix is at the first."""
    points = stays.points
    leader = np.empty(len(points), dtype=int)
    first_of_station = np.full(station.max() + 1, -1)
    for own in rows_by(stays.station):
        leader[own] = own[_clusters(points[own])] if len(own) > 1 else own
        first_of_station[stays.station[own[0]]] = own[0]
    stay = np.where(stays.of_reading >= 0, leader[stays.of_reading], first_of_station[station])
    place = numbered(station, stay)
    place_points = np.full((place.max() + 1, 3), np.nan)
    place_points[place[stay >= 0]] = points[stay[stay >= 0]]
    return place, place_points


def _distinct(places: Array, estimate: Estimate) -> list[list[int]]:
    """Groups of places with the same gravity, as far as the trial can tell."""
    groups: list[list[int]] = []
    for place in places.tolist():
        firsts = np.array([group[0] for group in groups], dtype=int)
        alike = np.flatnonzero(~(estimate.apart(firsts, place) > _DIFFERENT))
        if len(alike):
            groups[alike[0]].append(place)
        else:
            groups.append([place])
    return groups


def split_by_gps(
    naming: Naming, matched: Matched, stays: Stays, trial: Trial, feedback: Feedback
) -> Naming | None:
    """A naming with a number added, for each name whose GPS and gravity both show two places."""
    place, points = _gps_places(stays, matched.of_reading)
    places_by_station = _places_by_station(matched.of_reading, place)
    shared = {number: own for number, own in places_by_station.items() if len(own) > 1}
    if not shared:
        return None
    estimate = trial(place)
    listed = on_sphere(*longitude_latitude(matched.stations))
    names = naming.station.copy()
    split = []
    undecided = []
    for number, places in shared.items():
        name = matched.stations.name[number]
        if np.isfinite(listed[number]).all():  # the place in the table keeps the name
            nearest = np.argmin(distances(points[places], listed[number]))
            places = np.append(places[nearest], np.delete(places, nearest))
        groups = _distinct(places, estimate)
        for count, group in enumerate(groups[1:], 2):
            rows = np.isin(place, group)
            names[rows] = matched.aliases.of(f"{naming.station[rows][0]} ({count})")
        span = distances(points[places], points[places[0]]).max()
        if len(groups) > 1:
            split.append(f"{name} ({counted(len(groups), 'place')}, up to {span:,.0f} m apart)")
        elif span > _SURELY_ELSEWHERE and np.isnan(estimate.widest_gap(places)):
            undecided.append(f"{name} ({span:,.0f} m)")
    if undecided:
        feedback.warn(
            f"By the GPS, one name was used at places far apart: {listing(undecided)}. Each was "
            "kept as one station, since no other readings check it. If it is two, rename one."
        )
    if not split:
        return None
    feedback.warn(
        f"One name was used at several places, by the GPS and by the readings: {listing(split)}. "
        "They were kept apart, with (2), (3) and so on after the name. Give them their right "
        "names in the readings, or in SAME_STATIONS."
    )
    return Naming(naming.line, names)
