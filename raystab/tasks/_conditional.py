"""Separate cliques from one of the solutions that a lifted matrix holds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab.cuts._cliques.separation import separate_cliques
from raystab.cuts._neighborhoods import Bits
from raystab.solvers._lp.rows import Rows

# Searches for each point. There are over n points, so each gets few.
_STARTS = 8
# The swaps of each search, which are few for the same reason.
_STEPS = 15
# The cliques kept for each point, since every one is then tried against all that are held.
_KEPT = 4


class Conditional(NamedTuple):
    """Points, each the solution given that some vertex is in the set or that some clique is empty."""

    points: NDArray[np.float64]
    seed: int


def conditional_cliques(neighbors: Bits, item: Conditional) -> Rows:
    """For each point, the few heaviest cliques, violated or not."""
    rng, found = np.random.default_rng(item.seed), [Rows.none(len(neighbors))]
    for x in item.points:
        # Starts are drawn in proportion to x.
        starts = np.argsort(rng.exponential(size=len(x)) / (x + 1e-12))[:_STARTS]
        cliques = separate_cliques(neighbors, x, starts, rng, steps=_STEPS)
        found.append(cliques.select(slice(_KEPT)))
    return Rows.stack(found)
