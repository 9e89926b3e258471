"""Local search on all of a trial's workers."""

import math
from functools import partial

from raystab._deadline import Deadline
from raystab.graphs._adjacency import Adjacency
from raystab.methods._shared.search.effort import Best, Effort
from raystab.solvers._heuristics.local_search import Walk
from raystab.tasks._subtrees import SLICE_WORK, Searched, WalkSlice, run_slice

# Without a time limit the search ends after this much work without a better set, about a second, or less in
# a small graph; and in any case after this many times as much.
_PATIENCE, _PATIENCE_PER_PAIR = 400_000_000, 2000
_MOST_PATIENCES = 10


def least_walk(adjacency: Adjacency) -> int:
    """The work in which a walk builds a maximal stable set."""
    return 40 * adjacency.n + len(adjacency.indices)


def walk_until(graph: Searched, best: Best, effort: Effort, deadline: Deadline) -> None:
    """Improve the best set until the deadline, or if there is none until it stops improving."""
    least = least_walk(graph.adjacency)
    patience = max(min(_PATIENCE, _PATIENCE_PER_PAIR * graph.adjacency.n**2), 10 * least)
    timed = math.isfinite(deadline.remaining())
    done = improved = 0

    def take() -> WalkSlice | None:
        tired = done - improved >= patience or done >= _MOST_PATIENCES * patience
        if best.is_closed() or deadline.expired() or (tired and not timed):
            return None
        # The first slices are short, so that a first set is soon reported.
        return WalkSlice(best.vertices, effort.seed(), least + min(done, SLICE_WORK // 2 + least))

    for _, walked in effort.context._stream(partial(run_slice, deadline=deadline), graph, take):
        assert isinstance(walked, Walk)
        done += walked.work
        improved = done if walked.weight > best.lower else improved
        effort.stats["walks"] += 1
        best.offer(walked.vertices, walked.weight)
