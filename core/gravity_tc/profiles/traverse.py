"""Finding the line that a survey follows, from its stations' places alone.

Repeats are merged, and the places are joined by the shortest links. The longest chain of links,
less any strays at its ends, must look like a road, and have nearly all the places close beside it.
Where stations are closer together than their scatter across the line, they are merged further.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .chain import MOST_STRAYS, line_of, steps_of, without_stray_ends
from .ellipsoid import Plan
from .nodes import distinct, longest_chain, merged, spanning_tree
from .route import Route

FEWEST_PLACES = 3

# These limits are empirical.
_SAME_STATION = 0.01  # m
_MOST_PLACES = 4000  # to tell a line from an area, quickly
_MOST_ON_A_ROAD = 30_000  # to follow its bends
_REPEAT_IN_SPACINGS = 0.3
_MOST_BASES = 3
_REACH_IN_STEPS = 1.25
_REACH_IN_SCATTERS = 4.0
_WIDTH_IN_SPACINGS = 0.8  # under 1, so that two rows of a grid are no line
_WIDTH_IN_LENGTHS = 0.015  # a strip this narrow is a line, however close its stations are
_WIDEST_IN_LENGTHS = 0.1
_FEWEST_MERGED = 12  # nodes along a strip that is narrow enough
_FIRST_BEARING = -12.0  # degrees; few surveys run this way, where a line's direction flips


class Traverse(NamedTuple):
    """The route runs from the first station to the last. `reach` is how far off it they may be."""

    route: Route
    reach: float


def _spacings(places: Array) -> list[float]:
    """Guesses at the distance between stations.

    Half of the spanning tree's length is in longer links than this, so repeats count for little.
    But links to far bases would count for much. So a few are left out, or else many.
    """
    links = np.sort(spanning_tree(places).data)
    many = int(MOST_STRAYS * (len(links) + 1))
    guesses = []
    for left_out in (min(_MOST_BASES, many), many):
        total = np.cumsum(links[: len(links) - left_out])
        guesses.append(max(float(links[np.searchsorted(total, total[-1] / 2)]), _SAME_STATION))
    return guesses if guesses[1] < guesses[0] / 2 else guesses[:1]


def _main_chain(nodes: Array) -> Array:
    whole = longest_chain(nodes)
    chain = nodes[whole]
    kept = whole[without_stray_ends(chain)]
    if len(kept) == len(whole):
        return chain
    # Strays that branch off near an end may have taken the true end's place in the chain.
    rest = np.delete(nodes, np.setdiff1d(whole, kept), axis=0)
    chain = rest[longest_chain(rest)]
    return chain[without_stray_ends(chain)]


def _along(nodes: Array, places: Array, spacing: float, plan: Plan) -> Traverse | None:
    """The traverse through the nodes, if the places that they stand for keep to it."""
    chain = _main_chain(nodes)
    vertices = line_of(chain) if len(chain) > len(nodes) / 2 else None
    if vertices is None:
        return None
    route = Route(plan.points(vertices))
    distance, offset = route.locate(plan.points(places))
    aside = np.abs(offset)
    beyond = np.maximum(-distance, distance - route.length)
    reach = _REACH_IN_STEPS * max(float(np.median(steps_of(chain))), spacing)
    is_near = np.maximum(aside, beyond) <= reach
    if is_near.sum() < max((1 - MOST_STRAYS) * len(places), FEWEST_PLACES):
        return None
    scatter = float(np.quantile(aside[is_near], 0.9))
    if 2 * scatter > max(_WIDTH_IN_SPACINGS * spacing, _WIDTH_IN_LENGTHS * route.length):
        return None
    return Traverse(route, max(reach, _REACH_IN_SCATTERS * scatter))


def _at_any_scale(places: Array, spacing: float, plan: Plan) -> Traverse | None:
    radius = _REPEAT_IN_SPACINGS * spacing
    places = merged(places, radius)
    if len(places) < FEWEST_PLACES:
        return None
    nodes = places
    while (found := _along(nodes, places, spacing, plan)) is None:
        radius *= 2
        nodes = merged(places, radius)
        if len(nodes) < _FEWEST_MERGED:
            break
    return found


def _from_end_to_end(found: Traverse, points: Array) -> Traverse | None:
    """From the first station to the last, and from west to east or from south to north.

    None if what were taken for repeats are too far apart, as in a small grid.
    """
    route, reach = found
    distance, offset = route.locate(points)
    is_near = (np.abs(offset) <= reach) & (distance >= -reach) & (distance <= route.length + reach)
    if 2 * np.quantile(np.abs(offset[is_near]), 0.9) > _WIDEST_IN_LENGTHS * route.length:
        return None
    route = route.between(distance[is_near].min(), distance[is_near].max())
    start, end = np.radians(np.array(route.end_bearings) - _FIRST_BEARING)
    return Traverse(route if np.sin(end) >= np.sin(start) else route.reversed(), reach)


def _through(places: Array, plan: Plan) -> Traverse | None:
    if len(places) < FEWEST_PLACES:
        return None
    tries = (_at_any_scale(places, spacing, plan) for spacing in _spacings(places))
    return next(filter(None, tries), None)


def find_traverse(points: Array) -> Traverse | None:
    """None if the points cover an area, or follow several lines. Their order doesn't matter."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < FEWEST_PLACES:
        return None
    points = points[np.lexsort(points.T)]
    plan = Plan(points)
    places = plan.places(points)
    found = _through(distinct(places, _SAME_STATION, _MOST_PLACES), plan)
    if found and len(points) > _MOST_PLACES and len(found.route.vertices) > 2:
        found = _through(distinct(places, _SAME_STATION, _MOST_ON_A_ROAD), plan) or found
    return _from_end_to_end(found, points) if found else None
