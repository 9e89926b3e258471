"""The `exact` method."""

from typing import Annotated

from annotated_types import Ge

from raystab._context import Context
from raystab._result import Result
from raystab.graphs._graph import Graph
from raystab.methods._shared.search.whole_graph import memory, search_exactly

__all__ = ["exact", "memory"]


def exact(graph: Graph, context: Context, *, node_limit: Annotated[int, Ge(1)] | None = None) -> Result:
    """Find a heaviest stable set and prove it, by reductions and branch-and-bound.

    When stopped early it gives the best set found and a proven upper bound.

    Args:
        node_limit: Stop after about this many search nodes.
    """
    return search_exactly(graph, context, node_limit)
