"""The `exact` method."""

from typing import Annotated

from annotated_types import Ge

from raystab._core.context import Context
from raystab._core.result import Result
from raystab.graphs._graph import Graph
from raystab.methods._shared.search.whole_graph import memory, search_exactly

__all__ = ["exact", "memory"]


def exact(
    graph: Graph, context: Context, *, node_limit: Annotated[int, Ge(1)] | None = None, proof: bool = False
) -> Result:
    """Find a heaviest stable set and prove it, by reductions and branch-and-bound.

    When stopped early it gives the best set found and a proven upper bound.

    Args:
        node_limit: Stop after about this many search nodes.
        proof: Write a proof of the upper bound, which a sweep stores and `verify` replays. Engines that
            cannot be logged are then not used, and the search ends when the proof reaches 400 MB.
    """
    return search_exactly(graph, context, node_limit, proof=proof)
