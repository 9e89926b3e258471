"""The `heuristic` method."""

import numpy as np
from numpy.typing import NDArray

from raystab._context import Context
from raystab._result import Result
from raystab.graphs._adjacency import Adjacency
from raystab.graphs._graph import Graph
from raystab.methods._search.whole_graph import WholeGraph, memory
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.local import search_locally
from raystab.solvers._reductions.reduction import Reduction
from raystab.tasks._subtrees import Searched

__all__ = ["heuristic", "memory"]


def heuristic(graph: Graph, context: Context) -> Result:
    """Find a heavy stable set by reductions and tabu search, without a proof.

    It runs until the time limit. Without one, it stops after about a second with no better set.
    """
    return WholeGraph(graph, context, bounds=False).run(_reduce_and_search, Effort(context))


def _reduce_and_search(adjacency: Adjacency, weights: NDArray[np.int64], best: Best, effort: Effort) -> None:
    reduction = Reduction(adjacency, weights, effort.deadline.within(effort.deadline.remaining() / 3))
    lifted = -1

    def lift(inner: Best) -> None:
        nonlocal lifted
        if inner.lower > lifted:
            inside = np.zeros(reduction.adjacency.n, np.bool_)
            inside[inner.vertices], lifted = True, inner.lower
            best.offer(*reduction.lift(inside))

    inner = Best(reduction.bound(), max(0, best.wanted - reduction.banked), lift)
    start = reduction.project(best.vertices)
    inner.offer(start, int(reduction.weights[start].sum()))
    best.cap(reduction.banked + inner.upper)
    search_locally(Searched(reduction.adjacency, reduction.weights), inner, effort, effort.deadline)
