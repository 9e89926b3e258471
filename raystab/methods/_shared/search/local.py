"""Local search on all of a trial's workers."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from raystab._core.context import services
from raystab._core.deadline import Deadline
from raystab._core.fanout import InlineWorkers, stream_tasks
from raystab.graphs._adjacency import Adjacency
from raystab.methods._shared.search.effort import Best, Effort
from raystab.solvers._heuristics.local_search import TabuResult
from raystab.solvers._heuristics.recombine import recombine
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


class Walk:
    """Local searches in turn. Each starts from the best set, and what it ends at is recombined with that.

    Args:
        tabu: If not, the tabu search has its turns only where no other search applies.
    """

    def __init__(self, graph: Searched, best: Best, effort: Effort, *, tabu: bool = True) -> None:
        self._graph, self._best, self._effort = graph, best, effort
        self._current, self._weight = best.vertices, best.lower
        self._turns = itertools.count() if tabu else itertools.count(1, 2)
        self.work = self.improved_at = 0

    def run(self, deadline: Deadline, is_done: Callable[[], bool], *, shared: bool = True) -> None:
        best, effort, (adjacency, weights, _) = self._best, self._effort, self._graph
        least = least_tabu_work(adjacency)

        def take() -> TabuSlice | None:
            if best.is_closed() or deadline.expired() or is_done():
                return None
            # The first slices are short, so that a first set is soon reported.
            work = least + min(self.work // 2, SLICE_WORK + 4 * least)
            return TabuSlice(self._start(), effort.seed(), work, next(self._turns))

        workers = services(effort.context).workers if shared else InlineWorkers()
        for _, found in stream_tasks(workers, partial(run_slice, deadline=deadline), self._graph, take):
            assert isinstance(found, TabuResult)
            self._current = recombine(adjacency, weights, self._start(), found.vertices, deadline)
            self._weight, self.work = int(weights[self._current].sum()), self.work + found.work
            self.improved_at = self.work if self._weight > best.lower else self.improved_at
            effort.stats["walks"] += 1
            best.offer(self._current, self._weight)
            effort.keeper.save_if_due()

    def _start(self) -> NDArray[np.int64]:
        """The latest of the best sets, so that the search drifts among those of equal weight."""
        return self._current if self._weight >= self._best.lower else self._best.vertices


def search_locally(graph: Searched, best: Best, effort: Effort, deadline: Deadline) -> None:
    """Improve the best set until the deadline, or if there is none until it stops improving."""
    least = least_tabu_work(graph.adjacency)
    patience = max(min(_PATIENCE, _PATIENCE_PER_PAIR * graph.adjacency.n**2), 10 * least)
    walk, timed = Walk(graph, best, effort), math.isfinite(deadline.remaining())

    def is_tired() -> bool:
        return walk.work - walk.improved_at >= patience or walk.work >= _MOST_PATIENCES * patience

    walk.run(deadline, lambda: not timed and is_tired())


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
