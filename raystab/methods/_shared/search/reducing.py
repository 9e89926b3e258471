"""Share one tree of branch-and-reduce among a trial's workers."""

from functools import partial

import numpy as np

from raystab._core.context import services
from raystab._core.fanout import InlineWorkers, stream_tasks
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.keeper import State
from raystab.solvers._branch_reduce import TREE_VERSION, Paths
from raystab.solvers._reductions.reduction import Part
from raystab.tasks._subtrees import SLICE_WORK, PathSlice, Searched, run_paths

# A slice grows to this many times `SLICE_WORK`, since each begins by rebuilding the nodes on its path.
_LONGEST_SLICES = 4
# Each node on a path holds its own graph, so vertices times arcs are about the bytes of the longest.
_MOST_SIZE = 1_000_000_000
_YOUNG_WORK, _FAIR_SHARE = 50_000_000, 1 / 32


class Reducing:
    """A search that can be run in turns."""

    def __init__(self, part: Part, best: Best, effort: Effort) -> None:
        self._graph, self._best, self._effort = Searched(part.adjacency, part.weights), best, effort
        self._waiting, self.work, self._until = [b""], 0, 0
        self._running: list[PathSlice] = []
        self._key = f"paths{TREE_VERSION}-{effort.keeper.key_of(part)}"
        if state := effort.keeper.earlier(self._key):
            self._resume(state)

    @staticmethod
    def fits(part: Part) -> bool:
        return part.adjacency.n * len(part.adjacency.indices) <= _MOST_SIZE

    @staticmethod
    def least_work(part: Part) -> int:
        """About what the root costs."""
        return 2_000_000 + 1000 * len(part.adjacency.indices)

    def run(self, work: int) -> None:
        """Go on for this much work, less what earlier turns ran over, or until there is reason to stop."""
        best, effort, self._until = self._best, self._effort, self._until + work
        shared = work > SLICE_WORK
        workers = services(effort.context).workers if shared else InlineWorkers()
        take = partial(self._take, self._until, effort.context.workers if shared else 1)
        for item, paths in stream_tasks(
            workers, partial(run_paths, deadline=effort.deadline), self._graph, take
        ):
            self._running = [other for other in self._running if other is not item]
            self._waiting, self.work = self._waiting + paths.open, self.work + paths.work
            effort.stats["nodes"] += paths.nodes
            effort.stats["reducing_nodes"] += paths.nodes
            best.offer(paths.vertices, paths.cutoff)
            if not self._waiting and not self._running:
                best.cap(best.cutoff)
            if shared:
                effort.keeper.follow(self._key, self._state)
            effort.keeper.save_if_due()

    def is_promising(self) -> bool:
        """Whether it is young, or has done a fair share of its tree, if a branch were to halve that."""
        return self.work < _YOUNG_WORK or 1 - sum(0.5 ** len(path) for path in self._waiting) >= _FAIR_SHARE

    def _take(self, until: int, width: int) -> PathSlice | None:
        nodes = self._effort.nodes_left() - sum(item.nodes for item in self._running)
        if self._best.is_closed() or self._effort.is_spent() or self.work >= until or nodes <= 0:
            return None
        if not self._waiting:
            return None
        # In this order, the last is the one that a depth-first search would take next.
        waiting, idle = sorted(self._waiting, reverse=True), max(1, width - len(self._running))
        kept = len(waiting) - -(-len(waiting) // (idle + (width > 1)))
        self._waiting, taken = waiting[:kept], waiting[kept:]
        work = min(until - self.work, max(SLICE_WORK, min(self.work // 8, _LONGEST_SLICES * SLICE_WORK)))
        # With nothing left for the next idle worker, a short slice soon brings back paths to share.
        work = work // 8 + 1 if width > 1 and not kept else work
        self._running.append(PathSlice(Paths(taken, self._best.cutoff), work, -(-nodes // width)))
        return self._running[-1]

    def _state(self) -> State:
        paths = self._waiting + [path for item in self._running for path in item.paths.open]
        return {
            "numbers": [self._best.cutoff, self.work],
            "vertices": self._best.vertices,
            "branches": np.frombuffer(b"".join(paths), np.uint8),
            "depths": np.array(list(map(len, paths)), np.int64),
        }

    def _resume(self, state: State) -> None:
        best, (cutoff, work) = self._best, state["numbers"].tolist()
        best.offer(state["vertices"], int(self._graph.weights[state["vertices"]].sum()))
        if cutoff > best.cutoff:  # It has pruned sets that are of use now.
            return
        paths = np.split(state["branches"], np.cumsum(state["depths"]))[:-1]
        self._waiting, self.work, self._until = [path.tobytes() for path in paths], work, work
        if not self._waiting:
            best.cap(best.cutoff)
