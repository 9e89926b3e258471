"""Reductions that look at one vertex and its neighbours, applied until none fits.

For a vertex v of weight w:
- *Heavy*: if its neighbours together weigh at most w, some best set holds v.
- *Simplicial*: if its neighbours form a clique, v is removed and they each lose w, which is banked. v joins
  the set afterwards unless one of them is in it.
- *Domination*: a neighbour that weighs at most w and is adjacent to all the others can be swapped for v.
- *Folding*: if it has just two neighbours, not adjacent and each at most w, some best set holds v or both.
  The three become one vertex, which stands for the choice of both.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import boolean, int32, int64
from numpy.typing import NDArray

from raystab._deadline import Deadline
from raystab._jit import kernel, readonly
from raystab.graphs._adjacency import Adjacency
from raystab.solvers._words import Pointer, address, compiled, inlined, shifted

# Only vertices up to this degree are examined, so that the time is linear.
_DEGREE = 48
# For the same reason, a list that is this many times as long is a hub's, and is never scanned.
_HUB_FACTOR = 8
# The kernel returns to Python after this many, for deadlines and Ctrl-C.
_VERTICES_PER_CALL = 20_000

# What the kernel counts: vertices put in the queue and taken from it, the weight banked, the entries of the
# log, and where the free part of the lists starts.
_QUEUED, _EXAMINED, _BANKED, _ENTRIES, _FREE = range(5)


class Applied(NamedTuple):
    """What the rules left of a graph, in its own numbering, and how to undo them."""

    weights: NDArray[np.int64]  # 0 for a vertex that is gone.
    edges: NDArray[np.int32]
    banked: int
    # Rows (v, start, length): v joins unless one of that slice of `lists` is in the set. Or (v, a, -1 - b)
    # for a fold into a: b joins if a is in the set, and otherwise v.
    log: NDArray[np.int64]
    lists: NDArray[np.int32]

    def undo(self, inside: NDArray[np.bool_]) -> None:
        """Extend a stable set of what is left to one of the graph, at least `banked` heavier."""
        _undo(self.log, self.lists, inside)

    def redo(self, inside: NDArray[np.bool_]) -> None:
        """Keep a set of the graph stable through the folds: a folded vertex stands for both of its pair."""
        for _, kept, gone in self.log[self.log[:, 2] < 0].tolist():
            inside[kept] &= inside[-1 - gone]


def apply_rules(adjacency: Adjacency, weights: NDArray[np.int64], deadline: Deadline) -> Applied:
    """Apply the rules to a graph with a vertex, until none fits or the deadline passes."""
    n, arcs, degrees = adjacency.n, len(adjacency.indices), np.diff(adjacency.indptr)
    lists = np.empty(2 * arcs + 64, np.int32)  # The second half takes the lists of folded vertices.
    lists[:arcs] = adjacency.indices
    zeros, ones = np.zeros(n, np.int64), np.ones(n, np.int64)
    columns = np.stack(
        [weights, adjacency.indptr[:-1], degrees, zeros, zeros, ones, np.argsort(degrees, kind="stable")]
    )
    counts = np.zeros(_FREE + 1, np.int64)
    counts[_QUEUED], counts[_FREE] = n, arcs
    log, edges = np.empty((n, 3), np.int64), np.empty((arcs // 2, 2), np.int32)
    # A small graph can afford to have all its vertices examined.
    degree = max(_DEGREE, int((5e6 / n) ** 0.5))
    while (left := _apply(lists, columns, counts, degree, log, edges)) < 0:
        if deadline.expired():
            counts[_QUEUED] = counts[_EXAMINED]
    return Applied(columns[0].copy(), edges[:left], int(counts[_BANKED]), log[: counts[_ENTRIES]], lists)


class _Graph(NamedTuple):
    """Lists that may still name vertices that are gone, and the vertices that wait to be examined."""

    n: int
    lists: NDArray[np.int32]
    weights: Pointer
    start: Pointer
    length: Pointer
    mark: Pointer  # Equal to the current stamp for the neighbours of the vertex in hand.
    shared: Pointer  # How many neighbours each of those shares with it, at least.
    queued: Pointer
    queue: Pointer  # A ring.
    counts: Pointer


@compiled
def _neighbours(graph: _Graph, vertex: int, stamp: int) -> tuple[int, int]:
    """Drop from a list those that are gone, stamp the rest unless `stamp` is 0, and give its range."""
    start = stop = place = graph.start[vertex]
    while place < start + graph.length[vertex]:
        other, place = graph.lists[place], place + 1
        if graph.weights[other]:
            graph.lists[stop], stop = other, stop + 1
            if stamp:
                graph.mark[other], graph.shared[other] = stamp, 0
    graph.length[vertex] = stop - start
    return start, stop


@compiled
def _set_weight(graph: _Graph, vertex: int, weight: int, hub: int) -> None:
    """Change a weight, or with 0 remove the vertex, and queue the vertices whose rules that may affect."""
    graph.weights[vertex] = weight
    if weight and graph.length[vertex] > hub:
        return
    for place in range(graph.start[vertex] - 1, graph.start[vertex] + graph.length[vertex]):
        other = vertex if place < graph.start[vertex] else graph.lists[place]
        if graph.weights[other] and not graph.queued[other]:
            graph.queued[other] = 1
            graph.queue[graph.counts[_QUEUED] % graph.n] = other
            graph.counts[_QUEUED] += 1


@compiled
def _count_shared(graph: _Graph, start: int, stop: int, stamp: int, hub: int) -> None:
    """Fill `shared` for a list of stamped neighbours. Only an edge between two hubs is missed."""
    for place in range(start, stop):
        other = graph.lists[place]
        if graph.length[other] <= hub:
            for arc in range(graph.start[other], graph.start[other] + graph.length[other]):
                third = graph.lists[arc]
                if graph.mark[third] == stamp:
                    graph.shared[other] += 1
                    graph.shared[third] += graph.length[third] > hub


@inlined
def _renaming_cost(graph: _Graph, vertex: int) -> int:
    """The length of the lists in which a vertex may have to be looked up."""
    total = 0
    for place in range(graph.start[vertex], graph.start[vertex] + graph.length[vertex]):
        total += graph.length[graph.lists[place]]
    return total


@compiled
def _merge(graph: _Graph, kept: int, gone: int, stamp: int, free: int) -> int:
    """Give `kept` the neighbours of `gone` too, in a new list at `free`; return where that ends."""
    start, stop = _neighbours(graph, kept, stamp)
    graph.start[kept] = free
    for place in range(start, stop):
        graph.lists[free], free = graph.lists[place], free + 1
    for place in range(graph.start[gone], graph.start[gone] + graph.length[gone]):
        other = graph.lists[place]
        if graph.weights[other] and graph.mark[other] != stamp:
            graph.lists[free], free = other, free + 1
            arc = graph.start[other]
            while graph.lists[arc] != gone:
                arc += 1
            graph.lists[arc] = kept
    graph.length[kept] = free - graph.start[kept]
    return free


@inlined
def _graph_in(lists: Any, columns: Any, counts: Any) -> _Graph:
    n, weights = columns.shape[1], address(columns)
    start, length, mark = shifted(weights, n), shifted(weights, 2 * n), shifted(weights, 3 * n)
    shared, queued, queue = shifted(weights, 4 * n), shifted(weights, 5 * n), shifted(weights, 6 * n)
    return _Graph(n, lists, weights, start, length, mark, shared, queued, queue, address(counts))


@inlined
def _is_sparse_at(graph: _Graph, vertex: int, degree: int) -> bool:
    """Whether at most `degree` neighbours are left. Those that are gone are dropped as they are met."""
    place, start = 0, graph.start[vertex]
    while place < graph.length[vertex] and place <= degree:
        if graph.weights[graph.lists[start + place]]:
            place += 1
        else:
            graph.length[vertex] -= 1
            graph.lists[start + place] = graph.lists[start + graph.length[vertex]]
    return place <= degree


@inlined
def _record(graph: _Graph, log: Any, vertex: int, second: int, third: int) -> None:
    """Bank a vertex's weight, and note how to decide on it afterwards."""
    entry = graph.counts[_ENTRIES]
    log[entry, 0], log[entry, 1], log[entry, 2] = vertex, second, third
    graph.counts[_ENTRIES] += 1
    graph.counts[_BANKED] += graph.weights[vertex]


@inlined
def _examine(graph: _Graph, vertex: int, degree: int, log: Any) -> None:
    lists, weights, counts, hub = graph.lists, graph.weights, graph.counts, _HUB_FACTOR * degree
    weight, stamp, nothing = weights[vertex], 2 * counts[_EXAMINED], int64(0)
    start, stop = _neighbours(graph, vertex, stamp)
    _count_shared(graph, start, stop, stamp, hub)
    around, heaviest, clique, dominated = 0, 0, True, -1
    for place in range(start, stop):
        other = lists[place]
        around, heaviest = around + weights[other], max(heaviest, weights[other])
        if graph.shared[other] < stop - start - 1:
            clique = False
        elif weights[other] <= weight:
            dominated = other
    if clique or around <= weight:
        _record(graph, log, vertex, start, stop - start)
        _set_weight(graph, vertex, nothing, hub)
        for place in range(start, stop):
            _set_weight(graph, int64(lists[place]), max(0, weights[lists[place]] - weight), hub)
    elif dominated >= 0:
        _set_weight(graph, dominated, nothing, hub)
    elif stop - start == 2 and heaviest <= weight:
        kept, gone = int64(lists[start]), int64(lists[start + 1])
        fits = graph.length[kept] + graph.length[gone] <= min(hub, len(lists) - counts[_FREE])
        if fits and _renaming_cost(graph, gone) <= hub * degree:
            _record(graph, log, vertex, kept, -1 - gone)
            weights[vertex] = weights[gone] = 0
            counts[_FREE] = _merge(graph, kept, gone, stamp + 1, counts[_FREE])
            _set_weight(graph, kept, around - weight, hub)


@kernel(int32[::1], int64[:, ::1], int64[::1], int64, int64[:, ::1], int32[:, ::1], _nrt=False)
def _apply(lists: Any, columns: Any, counts: Any, degree: int, log: Any, edges: Any) -> int:
    """Examine some vertices. Return -1 if more are waiting, or else write the edges left and count them."""
    graph, pause = _graph_in(lists, columns, counts), counts[_EXAMINED] + _VERTICES_PER_CALL
    while counts[_EXAMINED] < counts[_QUEUED]:
        if counts[_EXAMINED] == pause:
            return -1
        vertex = graph.queue[counts[_EXAMINED] % graph.n]
        counts[_EXAMINED] += 1
        graph.queued[vertex] = 0
        if graph.weights[vertex] and _is_sparse_at(graph, vertex, degree):
            _examine(graph, vertex, degree, log)
    left = 0
    for vertex in range(graph.n):
        if graph.weights[vertex]:
            start, stop = _neighbours(graph, vertex, int64(0))
            for place in range(start, stop):
                if vertex < lists[place]:
                    edges[left, 0], edges[left, 1], left = vertex, lists[place], left + 1
    return left


@kernel(readonly(int64, 2), readonly(int32), boolean[::1], _nrt=False)
def _undo(log: Any, lists: Any, inside: Any) -> None:
    for entry in range(len(log) - 1, -1, -1):
        vertex, start, length = log[entry, 0], log[entry, 1], log[entry, 2]
        if length < 0:
            inside[-1 - length if inside[start] else vertex] = True
        else:
            while length and not inside[lists[start + length - 1]]:
                length -= 1
            inside[vertex] = length == 0
