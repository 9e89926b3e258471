"""The clique relaxation, by cutting planes."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from raystab._core.context import Context, services
from raystab._core.result import Result
from raystab.graphs._graph import Graph, adjacency_of, stores_complement
from raystab.relaxations._relaxation import pool_of, unsolved_relaxation
from raystab.solvers._lp.program import LinearProgram
from raystab.solvers._lp.rows import Rows
from raystab.solvers._mip.sparse_cover import sparse_clique_cover

# Separation needs a bit for each pair of vertices, and cannot be stopped while it sets those up...
_SECONDS_PER_PAIR = 1e-9
# ...which up to this size is no matter.
_FEW_VERTICES = 20_000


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
    if graph.n > _FEW_VERTICES and context.deadline.remaining() < _SECONDS_PER_PAIR * graph.n**2:
        return _by_cover_alone(graph, context)
    relaxation = unsolved_relaxation(graph, context)
    pool = pool_of(relaxation)
    cuts = [rows.size for rows in pool.optimize_cliques(min_gain, share=1, min_violation=min_violation)]
    stats = {"rounds": len(cuts), "cuts": sum(cuts), "lp_iterations": pool.program.iterations}
    return Result(upper=relaxation.bound, stats=stats)


def _by_cover_alone(graph: Graph, context: Context) -> Result:
    """The program over cliques that hold every edge, which need no bitsets."""
    program, cover = LinearProgram(graph.weights), sparse_clique_cover(adjacency_of(graph))
    services(context).provers.append(program.proof)
    context.report(upper=program.bound)
    program.add(Rows(cover, np.ones(cover.shape[0], np.int64)))
    program.solve(context.deadline)
    stats = {"rounds": 0, "cuts": 0, "lp_iterations": program.iterations}
    return Result(upper=program.bound, status="time_limit", stats=stats)


def memory(graph: Graph) -> float:
    return graph.n**2 * (1.25 if stores_complement(graph) else 0.25) + 50 * graph.m
