"""The rows of a stable set model for a sparse graph: maximal cliques that hold every edge."""

from typing import Any

import numpy as np
from numba import boolean, int32, int64
from scipy.sparse import csr_array

from raystab._core.jit import kernel, readonly
from raystab.graphs._adjacency import Adjacency
from raystab.solvers._words import compiled


def sparse_clique_cover(adjacency: Adjacency) -> Any:
    """A CSR array with a row of ones for each clique. The time and memory depend on the edges, not on n²."""
    arcs = len(adjacency.indices)
    starts, members = np.zeros(arcs // 2 + 1, np.int64), np.empty(5 * arcs + adjacency.n, np.int32)
    count = _cover_edges(*adjacency, np.zeros(arcs, np.bool_), starts, members)
    members = members[: starts[count]]
    return csr_array(
        (np.ones(len(members), np.int64), members, starts[: count + 1]), shape=(count, adjacency.n)
    )


@compiled
def _arc(indptr: Any, indices: Any, tail: int, head: int) -> int:
    """Where `head` stands in the list of `tail`, or -1."""
    low, high = indptr[tail], indptr[tail + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if indices[middle] < head else (low, middle)
    return low if low < indptr[tail + 1] and indices[low] == head else -1


@kernel(readonly(int64), readonly(int32), boolean[::1], int64[::1], int32[::1], _nrt=False)
def _cover_edges(indptr: Any, indices: Any, covered: Any, starts: Any, members: Any) -> int:
    count = 0
    for vertex in range(len(indptr) - 1):
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            other = indices[edge]
            if covered[edge] or other < vertex:
                continue
            start = starts[count]
            members[start], members[start + 1], stop = vertex, other, start + 2
            # Once the room is short, the remaining edges stand for themselves.
            roomy = start < 4 * len(indices)
            pivot = (
                vertex if indptr[vertex + 1] - indptr[vertex] < indptr[other + 1] - indptr[other] else other
            )
            for wanted in range(2 * roomy):  # First the neighbours whose edge is not covered yet.
                for arc in range(indptr[pivot], indptr[pivot + 1]):
                    place = start
                    if covered[arc] == wanted:
                        while place < stop and _arc(indptr, indices, members[place], indices[arc]) >= 0:
                            place += 1
                    if place == stop:
                        members[stop], stop = indices[arc], stop + 1
            for i in range(start, stop):
                for j in range(start, stop):
                    if i != j:
                        covered[_arc(indptr, indices, members[i], members[j])] = True
            count += 1
            starts[count] = stop
    return count
