"""The clique relaxation, by cutting planes."""

from typing import Annotated

from annotated_types import Ge

from raystab._context import Context
from raystab._result import Result
from raystab.graphs._graph import Graph, stores_complement
from raystab.methods._shared.relaxation import pool_of, unsolved_relaxation


def clique_lp(
    graph: Graph,
    context: Context,
    *,
    min_violation: Annotated[float, Ge(1e-6)] = 1e-3,
    min_gain: Annotated[float, Ge(0)] = 1e-3,
) -> Result:
    """Bound α by the linear program over clique inequalities, which a heuristic separates.

    Args:
        min_violation: Stop when no clique is found whose inequality is violated by more than this.
        min_gain: Stop when 25 rounds together lower the bound by less than this fraction.
    """
    relaxation = unsolved_relaxation(graph, context)
    pool = pool_of(relaxation)
    cuts = [rows.size for rows in pool.optimize_cliques(min_gain, share=1, min_violation=min_violation)]
    stats = {"rounds": len(cuts), "cuts": sum(cuts), "lp_iterations": pool.program.iterations}
    return Result(upper=relaxation.bound, stats=stats)


def memory(graph: Graph) -> float:
    return graph.n**2 * (1.25 if stores_complement(graph) else 0.25) + 50 * graph.m
