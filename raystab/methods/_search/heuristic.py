"""The `heuristic` method."""

from raystab._core.context import Context
from raystab._core.result import Result
from raystab.graphs._graph import Graph
from raystab.methods._shared.search.effort import Effort
from raystab.methods._shared.search.local import reduce_and_search
from raystab.methods._shared.search.whole_graph import WholeGraph, memory

__all__ = ["heuristic", "memory"]


def heuristic(graph: Graph, context: Context) -> Result:
    """Find a heavy stable set by reductions and tabu search, without a proof.

    It runs until the time limit. Without one, it stops after about a second with no better set.
    """
    return WholeGraph(graph, context, bounds=False).run(reduce_and_search, Effort(context))
