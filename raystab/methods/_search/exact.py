"""The `exact` method."""

from typing import Annotated

from annotated_types import Ge

from raystab._context import Context, services
from raystab._result import TOLERANCE, Result
from raystab.graphs._graph import Graph
from raystab.methods._shared.search.effort import Effort
from raystab.methods._shared.search.keeper import Keeper
from raystab.methods._shared.search.parts import solve_by_parts
from raystab.methods._shared.search.whole_graph import WholeGraph, memory

__all__ = ["exact", "memory"]


def exact(graph: Graph, context: Context, *, node_limit: Annotated[int, Ge(1)] | None = None) -> Result:
    """Find a heaviest stable set and prove it, by reductions and branch-and-bound.

    When stopped early it gives the best set found and a proven upper bound.

    Args:
        node_limit: Stop after about this many search nodes.
    """
    effort = Effort(context, node_limit, tolerance=0.0 if graph.weights.dtype.kind == "i" else TOLERANCE / 2)
    effort.stats["nodes"], effort.keeper = 0, Keeper(services(context).checkpoint)
    return WholeGraph(graph, context, bounds=True).run(solve_by_parts, effort)
