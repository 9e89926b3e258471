"""Branch-and-cut."""

import math
from functools import partial
from typing import Annotated, Any

from annotated_types import Ge

from raystab._context import Context
from raystab._result import Result
from raystab.graphs._graph import Graph
from raystab.methods._branch_cut.reduced import Reduced
from raystab.methods._branch_cut.root import cut_root
from raystab.methods._branch_cut.tree import Branching, Incumbent, Search, set_up
from raystab.methods._shared.cascade import SETS, Cascade, parse_families
from raystab.methods._shared.relaxation import Relaxation, memory
from raystab.methods._shared.scip_solve import branch_and_cut

__all__ = ["branch_cut", "canonical", "memory"]

_ROOT_SHARE, _NODE_ROUNDS = 0.6, 3
# The paper's least gain for another round.
_LEAST_GAIN = 1e-4


def branch_cut(
    graph: Graph,
    context: Context,
    *,
    separators: str = "default",
    tree_separators: str | None = None,
    branching: Branching = "variable",
    tailing_off: Annotated[float, Ge(0)] = 0.01,
    root_only: bool = False,
    recheck: bool = False,
) -> Result:
    """Find a heaviest stable set by reductions, cutting planes, and SCIP's tree with raystab's plug-ins.

    Args:
        separators: Families with commas between them: odd-hole, clique, rank, mod-k, local, nodal,
            ellipsoid, cg and large-rank; or one of the sets default, paper, all and none.
        tree_separators: The families below the root. By default those of `separators`, but for its default.
        branching: `balas-yu` has a branch for each vertex that a covering by rank inequalities leaves.
            `variable` takes or leaves a fractional vertex of the highest degree.
        tailing_off: The root ends when a round closes less than this share of the gap, or less than 0.0001.
        root_only: Give the root's bound, which is proven without SCIP.
        recheck: Solve for each cut's right-hand side again in SCIP, and fail if a stable set violates it.
    """
    families = parse_families(separators)
    below = parse_families(tree_separators or (separators if families != SETS["default"] else "none"))
    reduced = Reduced(graph, context)
    graph, context, clock = reduced.graph, reduced.context, context.deadline
    stats: dict[str, Any] = {"reduced_n": graph.n, "nodes": 0, "lps": 0, "root_upper": reduced.outer(0)}
    if graph.n == 0:
        return Result(stats=stats)
    relaxation, cascade = Relaxation(graph, context), Cascade(graph, context, recheck)
    relaxation.cover_vertices()
    incumbent, unit = Incumbent(graph, context, cascade.adjacency), float(graph.weights.mean())

    def improve(known: Any) -> float:
        incumbent.offer(known)
        incumbent.improve(relaxation.program.x, root=True)
        return incumbent.weight

    deadline = clock.within((1 if root_only else _ROOT_SHARE) * clock.remaining())
    least = lambda gap: max(_LEAST_GAIN * unit, tailing_off * gap)  # noqa: E731
    cut_root(graph, context, relaxation, cascade, families, least, improve, deadline)
    upper = relaxation.program.bound
    stats |= {"root_upper": reduced.outer(upper), "root_lower": reduced.outer(incumbent.weight)}
    stats |= {"root_seconds": clock.elapsed(), "lps": relaxation.program.solves}
    finished = True
    if math.floor(upper) <= incumbent.weight:
        context.report(upper=incumbent.weight)
    elif not root_only:
        search = Search(below, _NODE_ROUNDS, 1, branching)
        prepare = partial(set_up, graph, context, relaxation, cascade, incumbent, search)
        solved = branch_and_cut(
            graph, context, relaxation.cover, prepare, incumbent.vertices, upper, lazy=True
        )
        stats |= {"nodes": solved.nodes, "lps": stats["lps"] + solved.lps}
        finished = solved.finished
    stats |= {"rechecked": cascade.rechecked} if recheck else {}
    stats |= {"cuts": cascade.stats["cuts"], "separation_seconds": cascade.stats["seconds"]}
    return Result(
        status="finished" if finished else "time_limit",
        stats=stats | {"root_rounds": relaxation.stats["root_rounds"]},
    )


def canonical(params: dict[str, Any]) -> dict[str, Any]:
    """Check the families, and give one spelling to all the settings that give the same run."""
    params = params | ({"tree_separators": None, "branching": "variable"} if params["root_only"] else {})
    for name in ("separators", "tree_separators"):
        if params[name] is not None:
            families = parse_families(params[name])
            params[name] = next((key for key, known in SETS.items() if known == families), ",".join(families))
    return params
