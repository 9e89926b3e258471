"""The clique relaxation, by cutting planes."""

from typing import Annotated

from annotated_types import Ge

from raystab._context import Context, services
from raystab._result import Result
from raystab.cuts._cliques.edge_cover import clique_cover
from raystab.cuts._neighborhoods import neighborhoods
from raystab.graphs._graph import Graph, stores_complement
from raystab.methods._shared.clique_rounds import clique_rounds
from raystab.solvers._lp.program import LinearProgram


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
    neighbors = neighborhoods(graph)
    program = LinearProgram(graph.weights)
    services(context).provers.append(program.proof)
    program.add(clique_cover(neighbors))
    cuts = [rows.size for rows in clique_rounds(program, neighbors, context, min_violation, min_gain)]
    stats = {"rounds": len(cuts), "cuts": sum(cuts), "lp_iterations": program.iterations}
    return Result(upper=program.bound, stats=stats)


def memory(graph: Graph) -> float:
    return graph.n**2 * (1.25 if stores_complement(graph) else 0.25) + 50 * graph.m
