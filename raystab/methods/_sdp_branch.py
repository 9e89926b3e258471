"""Branch-and-bound on semidefinite bounds, which the M(K,K) and ellipsoid papers name as the next step."""

from typing import Annotated, Any

from annotated_types import Interval

from raystab._core.context import Context
from raystab._core.result import Result
from raystab.graphs._graph import Graph
from raystab.methods._shared.sdp_tree.search import TreeSearch, memory
from raystab.relaxations._sdp_tree.node_bounds import Relaxation

__all__ = ["canonical", "memory", "sdp_branch"]


def sdp_branch(
    graph: Graph,
    context: Context,
    *,
    bound: Relaxation = "theta",
    target: Annotated[float, Interval(ge=0, le=1e308)] | None = None,
    proof: bool = False,
) -> Result:
    """Lower the upper bound below θ by branching, for as long as the time lasts, on all workers.

    Args:
        bound: The relaxation of each node. The stronger two are tried where θ falls just short.
        target: Stop at this upper bound.
        proof: Keep a proof of each small leaf that is closed by search, so that `verify` need not search.
    """
    if not (graph.weights > 0).any():
        return Result(vertices=[], upper=0, stats={"nodes": 0, "searched_nodes": 0})
    search = TreeSearch(graph, context, bound, proof)
    is_finished = search.run(context.deadline, target)
    return Result(status="finished" if is_finished else "time_limit", stats=dict(search.stats))


def canonical(params: dict[str, Any]) -> dict[str, Any]:
    """`proof=false` is left out, so that stored trials without that parameter keep their keys."""
    return {name: value for name, value in params.items() if name != "proof" or value}
