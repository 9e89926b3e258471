"""The cutting planes of the root. They run in HiGHS, for a proven bound and so that workers can help."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from raystab._context import Context
from raystab._deadline import Deadline
from raystab.cuts._dense import Cuts
from raystab.graphs._graph import Graph
from raystab.methods._shared.cascade import Cascade
from raystab.methods._shared.relaxation import Relaxation
from raystab.methods._shared.strengthening import Strengthening
from raystab.methods._shared.tuned_cuts import tuned_rounds, tuned_settings

# Rounds of strengthened cuts are judged this many at a time, since their subproblems grow.
_CG_ROUNDS = 5


def cut_root(
    graph: Graph,
    context: Context,
    relaxation: Relaxation,
    cascade: Cascade,
    families: tuple[str, ...],
    tailing_off: Callable[[float], float],
    improve: Callable[[NDArray[np.int64]], float],
    deadline: Deadline,
) -> None:
    """Separate until the bound proves the best set, or a round of all families gains too little.

    A round that gains too little makes one more family take part in every round from then on.

    Args:
        tailing_off: The least gain for a given gap.
        improve: Runs the heuristics on the relaxation's solution, takes a set, and gives the best weight.
    """
    program, others = relaxation.program, tuple(family for family in families if family != "cg")
    strengthening = Strengthening(
        graph, context, relaxation, "search", lambda cuts: cascade.admit("cg", cuts)
    )
    rounds: Iterator[bool] = tuned_rounds(relaxation, strengthening, context, tuned_settings(context))
    forced = 0
    while relaxation.solve() and not deadline.expired():
        before = program.bound
        relaxation.stats["root_rounds"] += 1
        if math.floor(before) <= (lower := improve(strengthening.vertices)):
            return
        cuts: Cuts = cascade.separate(others, program.x, program.rows, forced=forced, root=True)
        relaxation.add(cuts.rows())
        relaxation.solve()
        with_cg = "cg" in families and (forced >= len(families) or cuts.size < cascade.enough)
        for _ in range(_CG_ROUNDS if with_cg else 0):
            with cascade.timed("cg"):
                if deadline.expired() or math.floor(program.bound) <= lower or next(rounds, True):
                    break
        if before - program.bound < tailing_off(before - lower):
            if forced >= len(families):
                return
            forced += 1
