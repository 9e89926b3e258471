"""Branch-and-reduce, with its tree shared among the workers."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from raystab._core.deadline import Deadline
from raystab.engines._bitset_tree import suits_bitsets
from raystab.engines._bounds import Bound
from raystab.engines._checkpointer import Arrays, joined, split
from raystab.engines._engine import Engine, Task
from raystab.engines._open_nodes import OpenNodes
from raystab.engines._subproblem import WeightedLists
from raystab.engines._symmetry import Symmetry
from raystab.solvers._branch_reduce import TREE_VERSION, Paths, branch_and_reduce, share_of_tree

# The limit on vertices times arcs, which is about the bytes of the deepest path: each node holds its own
# graph.
_MOST_SIZE = 1_000_000_000
# Branch-and-reduce is about as fast as the bitset search at this mean degree and this number of vertices.
_EVEN_DEGREE, _EVEN_VERTICES = 5, 400
# The range of the engine's share. Less would not repay its set-up, and more would starve the bitset search.
_LEAST_SHARE, _MOST_SHARE = 0.02, 4.0
# The engine keeps its full share for `_TRIAL_WORK` work units, and after that only if it has closed the
# fraction `_LEAST_PROGRESS` of its tree. Progress assumes that each branch halves the tree.
_TRIAL_WORK, _LEAST_PROGRESS = 50_000_000, 1 / 32
# The factor on the engine's share once its trial has ended with too little progress.
_STALLED = 1 / 25
# Swaps the two branches in a path, so that the last path in sorted order is the next in depth-first order.
_MIRROR = bytes.maketrans(b"\0\1", b"\1\0")


class _PathSlice(NamedTuple):
    paths: Paths
    uses_orbits: bool
    work: int
    nodes: int


class BranchAndReduce(Engine):
    name, can_prove = "branch-reduce", True
    _progress = 0.0

    def fits(self) -> bool:
        settings = self.portfolio.settings
        return self.graph.n * self.graph.arcs <= _MOST_SIZE and (settings.reduces or settings.is_named)

    def share(self) -> float:
        n, share = self.graph.n, 0.5
        if suits_bitsets(self.problem):
            share = min(_MOST_SHARE, (_EVEN_DEGREE * n / max(1, self.graph.arcs)) ** 3 * n / _EVEN_VERTICES)
        if share < _LEAST_SHARE:
            return 0
        return share if self.work < _TRIAL_WORK or self._progress >= _LEAST_PROGRESS else _STALLED * share

    def chance(self) -> float:
        return 0.5 if self._progress >= _LEAST_PROGRESS else 0.0

    def setup_work(self) -> int:
        """Estimate the work that branch-and-reduce needs for a first result: three times its root node's.

        The search has to descend a few levels before it can prune any node.
        """
        return 3 * self._root_work()

    def _root_work(self) -> int:
        return 2_000_000 + 1000 * self.graph.arcs

    def next_task(self, work: int) -> Task | None:
        if not self._nodes.waiting:
            return None
        workers, work = self.portfolio.workers, max(work, self._root_work())  # A slice rebuilds its path.
        paths = Paths(self._nodes.take_share(workers), self.bounds.cutoff)
        # With nothing left for the next idle worker, a short slice soon brings back paths to share.
        work = work // 4 if workers > 1 and not self._nodes.waiting else work
        nodes = -(-self.portfolio.nodes_left() // workers)
        return Task(_search, self.graph, _PathSlice(paths, self._uses_orbits, work, nodes), work)

    def absorb(self, task: Task, answer: Paths) -> None:
        self._nodes.replace(task.item.paths.open, answer.open)
        self._progress = 1 - sum(map(share_of_tree, self._nodes.all()))
        self.portfolio.stats.update(nodes=answer.nodes, reducing_nodes=answer.nodes)
        self.bounds.offer(answer.vertices, self.name)
        if self._nodes.is_empty():
            self.bounds.cap(Bound(self.bounds.cutoff, self.name))

    def state(self) -> Arrays:
        if not self.work:
            return {}
        paths = (np.frombuffer(path, np.uint8) for path in self._nodes.all())
        return {"version": TREE_VERSION, "uses_orbits": self._uses_orbits, **joined(paths)}

    @cached_property
    def _saved(self) -> Arrays:
        saved = self.saved_state()
        return saved if saved.get("version") == TREE_VERSION else {}

    @cached_property
    def _uses_orbits(self) -> bool:
        """Whether this search uses orbital branching. The answer is fixed once, since it shapes the tree."""
        if self._saved:
            return bool(self._saved["uses_orbits"])
        return self.problem.shared(Symmetry).look(self.setup_work())

    @cached_property
    def _nodes(self) -> OpenNodes[bytes]:
        paths = [path.tobytes() for path in split(self._saved)] if self._saved else [b""]
        return OpenNodes(paths, key=lambda path: path.translate(_MIRROR))


def _search(graph: WeightedLists, item: _PathSlice, deadline: Deadline) -> Paths:
    return branch_and_reduce(
        *graph, item.paths, uses_orbits=item.uses_orbits, work=item.work, nodes=item.nodes, deadline=deadline
    )
