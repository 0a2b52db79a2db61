"""Execution order. Points are numbered as the file lists them; an edge is (source, reader)."""

from collections import Counter
from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Edge = tuple[int, int]


def _components(count: int, edges: NDArray[np.int64], connection: str) -> NDArray[np.int64]:
    graph = coo_array((np.ones(len(edges), bool), (edges[:, 0], edges[:, 1])), shape=(count, count))
    return np.asarray(connected_components(graph, connection=connection)[1])


def feedback_edges(count: int, edges: Sequence[Edge]) -> set[Edge]:
    """The edges to cut: in each cycle, those into the point written first."""
    cut: set[Edge] = set()
    left = np.array(edges, np.int64).reshape(-1, 2)
    while len(left):
        component = _components(count, left, "strong")
        left = left[component[left[:, 0]] == component[left[:, 1]]]
        first = np.full(count, count)
        np.minimum.at(first, component[left[:, 1]], left[:, 1])
        into_first = left[:, 1] == first[component[left[:, 1]]]
        cut.update((source, reader) for source, reader in left[into_first].tolist())
        left = left[~into_first]
    return cut


def levels(count: int, edges: Sequence[Edge], cut: set[Edge]) -> list[int]:
    """Each point's level: it reads only lower levels, except through a cut edge, whose source is higher."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for source, reader in edges:
        if (source, reader) not in cut:
            sorter.add(reader, source)
        elif source != reader:
            sorter.add(source, reader)
    sorter.prepare()
    result, level = [0] * count, 0
    while ready := sorter.get_ready():
        for point in ready:
            result[point] = level
        sorter.done(*ready)
        level += 1
    return result


def phases(periods: Sequence[int], edges: Sequence[Edge]) -> list[int]:
    """On which scan of its period each point runs.

    Points of one period that are wired together share a scan, so that a signal crosses them without waiting.
    Each such group takes the scan that has least to do so far.
    """
    result = [0] * len(periods)
    slow = [point for point, period in enumerate(periods) if period > 1]
    joined = np.array([edge for edge in edges if periods[edge[0]] == periods[edge[1]] > 1], np.int64)
    group_of = _components(len(periods), joined.reshape(-1, 2), "weak").tolist()
    sizes = Counter(group_of[point] for point in slow)
    loads = {period: np.zeros(min(period, len(sizes))) for period in {periods[point] for point in slow}}
    chosen: dict[int, int] = {}
    for point in slow:
        group, load = group_of[point], loads[periods[point]]
        if group not in chosen:
            chosen[group] = int(load.argmin())
            load[chosen[group]] += sizes[group]
        result[point] = chosen[group]
    return result
