"""A second vertex order for the exact search, for graphs that a few large cliques cover."""

import numpy as np
from numpy.typing import NDArray

from raystab._core.deadline import Deadline
from raystab.solvers._bitset import pack, unpack
from raystab.solvers._exact.frontier import advance
from raystab.solvers._exact.tree import Frontier, Problem, Subtree, make_problem


def cover_order(problem: Problem, work: int, deadline: Deadline) -> Problem | None:
    """The problem with its vertices clique by clique, each about the largest among those left.

    The greedy covers of the search then find these cliques again at every node. None if the work or the
    time runs out first.
    """
    n = len(problem.order)
    matrix = unpack(problem.rows, n)
    opposite = ~matrix
    np.fill_diagonal(opposite, False)
    cliques = make_problem(pack(opposite), np.ones(n, np.int64))
    left = np.ones(n, np.bool_)
    found: list[NDArray[np.int64]] = []
    while left.any():
        rest = Subtree(cliques.order[:0], 0, pack(left[cliques.order]))
        frontier = advance(cliques, Frontier([rest], 0), work=work // 32, deadline=deadline)
        work -= frontier.work
        if frontier.vertices is None or (found and work < 0):
            return None
        found.append(np.sort(frontier.vertices))
        left[frontier.vertices] = False
    order = np.concatenate(found)
    covered = make_problem(pack(matrix[order][:, order]), problem.weights[order], sort=False)
    return covered._replace(order=problem.order[order])
