"""Chvátal–Gomory cuts with right-hand sides tightened to the stable set polytope."""

import math
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Interval

from raystab._context import Context
from raystab._result import Result
from raystab.cuts._chvatal_gomory.right_side import Engine
from raystab.graphs._graph import Graph
from raystab.methods._shared.relaxation import Relaxation, memory
from raystab.methods._shared.scip_solve import heuristic_set
from raystab.methods._shared.strengthening import Strengthening
from raystab.methods._shared.tuned_cuts import paper_rounds, paper_settings, tuned_rounds, tuned_settings

__all__ = ["cg_strengthened", "memory"]

_UNTIMED_ROUNDS = 10


def cg_strengthened(
    graph: Graph,
    context: Context,
    *,
    recipe: Literal["tuned", "paper"] = "tuned",
    engine: Engine = "auto",
    rounds: Annotated[int, Ge(0)] | None = None,
    cuts_per_round: Annotated[int, Ge(1)] | None = None,
    max_support: Annotated[float, Interval(gt=0, le=1)] | None = None,
    max_coefficient: Annotated[int, Interval(ge=1, le=10_000)] | None = None,
    min_gain: Annotated[float, Ge(0)] = 0.01,
    cut_violation: Annotated[float, Gt(0)] = 0.2,
    separation_limit: Annotated[float, Ge(0)] | None = None,
    subproblem_limit: Annotated[float, Ge(0)] | None = None,
) -> Result:
    """Bound α by Chvátal–Gomory cuts of the clique relaxation, each with the least valid right-hand side.

    That right-hand side is a weighted stable set problem. Where it is too hard, a proven bound on it is used.
    A parameter left out takes the recipe's value.

    Args:
        recipe: `paper` is Algorithm 1 of Letchford, Marzi, Rossi and Smriglio (2016), with its settings.
            `tuned` adds several cuts a round, and gives their subproblems more work as time goes on.
        engine: What solves a right-hand side: the exact `search`, or `scip`. `auto` takes SCIP for very
            sparse subgraphs that a short search does not settle.
        rounds: Stop after this many. `paper` has 30. `tuned` uses a whole time limit, or has 10.
        cuts_per_round: Each is a task for a worker.
        max_support: A share of the vertices. `paper` asks the separation MIP for a sparser cut when the
            tableau's has more; `tuned` drops the cut's least useful vertices.
        max_coefficient: Cuts are scaled and rounded down to this.
        min_gain: Stop when the bound falls by less: in one round for `paper`, and for `tuned` in 20 rounds
            once it solves every subproblem.
        cut_violation: The separation MIP stops at a cut that is violated by this much.
        separation_limit: Seconds for each separation MIP.
        subproblem_limit: Seconds for each right-hand side.
    """
    given = {
        "rounds": rounds,
        "min_gain": min_gain,
        "cut_violation": cut_violation,
        "cuts_per_round": cuts_per_round,
        "max_support": max_support,
        "max_coefficient": max_coefficient,
        "separation_limit": separation_limit,
        "subproblem_limit": subproblem_limit,
    }
    settings = (paper_settings(graph.n) if recipe == "paper" else tuned_settings(context))._replace(
        **{name: value for name, value in given.items() if value is not None}  # type: ignore[arg-type]
    )
    relaxation = Relaxation(graph, context)
    relaxation.optimize_cliques(min_gain=1e-3 if recipe == "paper" else 0.1, share=0.25)
    relaxation.stats.update(rounds=0, tableau_cuts=0, separation_seconds=0, rhs_seconds=0)
    cuts = Strengthening(graph, context, relaxation, engine)
    steps = (paper_rounds if recipe == "paper" else tuned_rounds)(relaxation, cuts, context, settings)
    relaxation.solve()
    cuts.keep(heuristic_set(graph, context))
    untimed = rounds is None and math.isinf(context.deadline.remaining())
    most = min(settings.rounds, _UNTIMED_ROUNDS) if untimed and recipe == "tuned" else settings.rounds
    while relaxation.stats["rounds"] < most and not context.deadline.expired():
        if _meets(relaxation.program.bound, cuts.lower) or (stalled := next(steps, None)) is None:
            break
        relaxation.stats["rounds"] += 1
        if stalled:
            break
    upper = relaxation.program.bound
    if graph.weights.dtype.kind == "i" and _meets(upper, cuts.lower) and math.floor(upper) == cuts.lower:
        upper = cuts.lower
    return Result(upper=upper, stats=cuts.stats() | relaxation.stats)


def _meets(upper: float, lower: float) -> bool:
    return upper - lower <= 1e-7 * lower
