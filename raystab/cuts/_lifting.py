"""Exact sequential lifting of an inequality ``coefficients @ x <= rhs`` that all stable sets satisfy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._core.deadline import Deadline
from raystab.solvers._exact.search import search


class Lifted(NamedTuple):
    """The new coefficients, the searches made, and whether no coefficient can rise any further."""

    coefficients: NDArray[np.int64]
    calls: int
    exact: bool


def lift(
    adjacency: NDArray[np.bool_],
    coefficients: NDArray[np.int64],
    rhs: int,
    *,
    deadline: Deadline | None = None,
    node_limit: int | None = None,
) -> Lifted:
    """Raise each coefficient in turn, as far as the inequality stays valid.

    Vertex v can have `rhs` less the heaviest stable set outside its closed neighbourhood. A search that hits
    a limit gives a bound on that set, and so a coefficient that is lower but valid.
    """
    coefficients = coefficients.copy()
    closed = adjacency | np.eye(len(adjacency), dtype=np.bool_)
    # Any stable set caps every coefficient, for good: v can join it in place of its neighbours there.
    # That settles most vertices without a search, among them all that have no neighbour in the support.
    caps = np.full(len(coefficients), rhs)
    calls, vertex = 0, -1
    while len(waiting := np.flatnonzero((caps > coefficients)[vertex + 1 :])):
        if deadline and deadline.expired():
            break
        vertex += 1 + int(waiting[0])
        others = np.flatnonzero(~closed[vertex] & (coefficients > 0))
        found = search(
            adjacency[others][:, others],
            coefficients[others],
            deadline=deadline,
            node_limit=node_limit,
            enough=rhs - int(coefficients[vertex]),  # Such a set shows that the coefficient cannot rise.
        )
        calls += 1
        coefficients[vertex] = max(coefficients[vertex], rhs - found.upper)
        stable = np.append(others[found.vertices], vertex)
        np.minimum(caps, rhs - coefficients[stable] @ ~closed[stable], out=caps)
    return Lifted(coefficients, calls, bool((caps <= coefficients).all()))
