"""Local search on all of a trial's workers."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from raystab._context import stream
from raystab._deadline import Deadline
from raystab.graphs._adjacency import Adjacency
from raystab.methods._shared.search.effort import Best, Effort
from raystab.solvers._heuristics.local_search import TabuResult
from raystab.solvers._reductions.reduction import Reduction
from raystab.tasks._subtrees import SLICE_WORK, Searched, TabuSlice, run_slice

# Without a time limit the search ends after this much work without a better set: about a second.
_PATIENCE = 400_000_000
# A small graph is exhausted sooner, so it gets at most this much for each pair of vertices.
_PATIENCE_PER_PAIR = 2000
# A large graph improves for ever, so the search ends after this many times as much in any case.
_MOST_PATIENCES = 10


def least_tabu_work(adjacency: Adjacency) -> int:
    """The work in which a tabu search builds a maximal stable set."""
    return 40 * adjacency.n + len(adjacency.indices)


def search_locally(graph: Searched, best: Best, effort: Effort, deadline: Deadline) -> None:
    """Improve the best set until the deadline, or if there is none until it stops improving."""
    least = least_tabu_work(graph.adjacency)
    patience = max(min(_PATIENCE, _PATIENCE_PER_PAIR * graph.adjacency.n**2), 10 * least)
    timed = math.isfinite(deadline.remaining())
    done = improved = 0

    def take() -> TabuSlice | None:
        tired = done - improved >= patience or done >= _MOST_PATIENCES * patience
        if best.is_closed() or deadline.expired() or (tired and not timed):
            return None
        # The first slices are short, so that a first set is soon reported.
        return TabuSlice(best.vertices, effort.seed(), least + min(done, SLICE_WORK // 2 + least))

    for _, tabu in stream(effort.context, partial(run_slice, deadline=deadline), graph, take):
        assert isinstance(tabu, TabuResult)
        done += tabu.work
        improved = done if tabu.weight > best.lower else improved
        effort.stats["walks"] += 1
        best.offer(tabu.vertices, tabu.weight)
        effort.keeper.save_if_due()


def reduce_and_search(adjacency: Adjacency, weights: NDArray[np.int64], best: Best, effort: Effort) -> None:
    """Search locally in what the reductions leave."""
    reduction = Reduction(adjacency, weights, effort.deadline.within(effort.deadline.remaining() / 3))
    lifted = -1

    def lift(inner: Best) -> None:
        nonlocal lifted
        if inner.lower > lifted:
            inside = np.zeros(reduction.adjacency.n, np.bool_)
            inside[inner.vertices], lifted = True, inner.lower
            best.offer(*reduction.lift(inside))

    inner = Best(reduction.bound(), max(0, best.wanted - reduction.banked), lift)
    start = reduction.project(best.vertices)
    inner.offer(start, int(reduction.weights[start].sum()))
    best.cap(reduction.banked + inner.upper)
    search_locally(Searched(reduction.adjacency, reduction.weights), inner, effort, effort.deadline)
