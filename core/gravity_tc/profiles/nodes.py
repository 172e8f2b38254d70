"""Stations on a plan, merged into fewer nodes, and the chain that joins most of the nodes.

A place is a row of x and y, in metres.
"""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np

from ..common.arrays import Array


def _centres(places: Array, group: Array) -> Array:
    sums = [np.bincount(group, values) for values in places.T]
    return np.asarray(np.column_stack(sums) / np.bincount(group)[:, None])


def _cells(places: Array, size: float) -> Array:
    """A number for each place's square cell. It doesn't depend on the order of the places."""
    column, row = np.floor(places / size).T
    return np.asarray(np.unique(column + 1j * row, return_inverse=True)[1])


def distinct(places: Array, least_gap: float, most: int) -> Array:
    """Each place once, in a fixed order. More than `most` are averaged in cells."""
    low, high = np.quantile(places, [0.1, 0.9], axis=0)
    extent = float(np.linalg.norm(high - low))
    size = least_gap
    group = _cells(places, size)
    while (count := group.max() + 1) > most:
        size = max(size * max(np.sqrt(count / most), 1.2), extent / most)
        group = _cells(places, size)
    return _centres(places, group)


def merged(places: Array, radius: float) -> Array:
    """Nodes that each stand for the places within about `radius`."""
    from scipy.spatial import cKDTree

    tree = cKDTree(places)
    is_free = np.ones(len(places), dtype=bool)
    seeds = []
    for index, place in enumerate(places):
        if is_free[index]:
            seeds.append(index)
            is_free[tree.query_ball_point(place, radius)] = False
    return _centres(places, cKDTree(places[seeds]).query(places)[1])


def spanning_tree(places: Array) -> Any:
    """The shortest links that join all the places, as a sparse matrix of their lengths."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    count = len(places)
    if count <= 4:
        first, second = np.array(list(combinations(range(count), 2))).T
    else:
        mesh = Delaunay(places - places.mean(axis=0), qhull_options="QJ")
        starts, second = mesh.vertex_neighbor_vertices
        first = np.repeat(np.arange(count), np.diff(starts))
    lengths = np.linalg.norm(places[first] - places[second], axis=1)
    return minimum_spanning_tree(coo_matrix((lengths, (first, second)), (count, count)))


def longest_chain(places: Array) -> Array:
    """The indexes along the path through the spanning tree that has the most places.

    By length, the longest path would end at a far base.
    """
    from scipy.sparse.csgraph import dijkstra

    tree = spanning_tree(places)
    tree.data = 1 - 0.5 * tree.data / tree.data.sum()  # of two paths with as many, the shorter

    def farthest(start: int) -> tuple[int, Array]:
        steps, before = dijkstra(tree, directed=False, indices=start, return_predecessors=True)
        return int(np.argmax(np.where(np.isfinite(steps), steps, -1))), before

    start, _ = farthest(0)
    end, before = farthest(start)
    path = [end]
    while path[-1] != start:
        path.append(int(before[path[-1]]))
    return np.array(path)
