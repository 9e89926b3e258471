"""Which local search has a turn. That depends on the graph's size, degrees and weights."""

import numpy as np
from numpy.typing import NDArray

from raystab.graphs._adjacency import Adjacency
from raystab.solvers._heuristics.edge_weighting import MOST_VERTICES, weighting_search
from raystab.solvers._heuristics.local_search import TabuResult, tabu_search
from raystab.solvers._heuristics.swaps import swap_search

# A graph is sparse if its mean degree is below this...
_SPARSE_DEGREE = 64
# ...and its density below this.
_SPARSE_DENSITY = 0.04
# The temperatures from which the swap search cools down, in turn.
_HEATS = (0.2, 0.1, 0.3, 0.15, 0.0)


def local_turn(
    adjacency: Adjacency,
    weights: NDArray[np.int64],
    start: NDArray[np.int64],
    seed: int,
    work: int,
    turn: int,
) -> TabuResult:
    """Search from a stable set for about this much work."""
    n, arcs = adjacency.n, len(adjacency.indices)
    is_sparse = arcs < n * min(_SPARSE_DEGREE, _SPARSE_DENSITY * n)
    is_unweighted = weights.min() == weights.max()
    if (
        is_unweighted
        and n <= MOST_VERTICES
        and n * n < 4 * work
        and turn % 4 in ((3,) if is_sparse else (1, 3))
    ):
        return weighting_search(adjacency, int(weights[0]), start, seed, work)
    if (is_sparse and (turn > 0 or n > MOST_VERTICES)) or (not is_unweighted and turn % 2):
        return swap_search(adjacency, weights, start, seed, work, _HEATS[turn % len(_HEATS)])
    return tabu_search(adjacency, weights, start, seed, work)
