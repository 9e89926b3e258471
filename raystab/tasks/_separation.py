"""Run one family's separator."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._deadline import Deadline
from raystab.cuts._chvatal_gomory.right_side import Subproblem, tighten
from raystab.cuts._chvatal_gomory.rounding import chvatal_cuts
from raystab.cuts._dense import Cuts
from raystab.cuts._separators import clique, large_rank, local, mod_k, nodal, odd_hole, rank
from raystab.cuts._separators.point import Point
from raystab.graphs._adjacency import Adjacency
from raystab.solvers._lp.rows import Rows

_CG_WORK, _CG_CANDIDATES, _CG_CUTS, _CG_LARGEST = 3_000_000, 6, 2, 50


def _strengthened(point: Point, most: int) -> Cuts:
    """Chvátal–Gomory cuts with tightened right-hand sides, where there is no tableau to give multipliers.

    The fractional parts of a tableau's row are all but random numbers on the tight rows, so these are.
    """
    x, rng, found = point.x, point.rng, [Cuts.none(len(point.x))]
    slacks = point.rows.slacks(x) / np.maximum(point.rows.rhs, 1)
    tight = point.rows.select(np.argsort(slacks)[: max(len(point.support()), 1)])
    graph = Adjacency.from_dense(point.adjacency)
    for _ in range(min(most, _CG_CUTS) if tight.size else 0):
        multipliers = np.vstack([np.full(tight.size, 0.5), rng.random((_CG_CANDIDATES, tight.size))])
        candidates = chvatal_cuts(tight, multipliers, x).scaled_to(_CG_LARGEST)
        item = Subproblem(candidates, x, _CG_WORK, np.inf, int(rng.integers(2**31)))
        cut = tighten(graph, item, engine="search", deadline=point.deadline)
        found.append(Cuts(cut.lhs[None], np.array([cut.rhs])))
    return point.best(*Cuts.stack(found), most)


SEPARATORS: dict[str, Callable[[Point, int], Cuts]] = {
    "odd-hole": odd_hole.separate,
    "clique": clique.separate,
    "rank": rank.separate,
    "mod-k": mod_k.separate,
    "local": local.separate,
    "nodal": nodal.separate,
    "cg": _strengthened,
    "large-rank": large_rank.separate,
}


class Request(NamedTuple):
    family: str
    x: NDArray[np.float64]
    rows: Rows
    most: int
    seed: int


def run_separator(adjacency: NDArray[np.bool_], request: Request, *, deadline: Deadline) -> Cuts:
    point = Point(adjacency, request.x, request.rows, np.random.default_rng(request.seed), deadline)
    return SEPARATORS[request.family](point, request.most)
