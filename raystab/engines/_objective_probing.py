"""Objective probing: lower an upper bound by proving that no stable set exceeds a value just below it."""

from raystab.engines._bitset_tree import SearchTree, open_subtrees, suits_bitsets, tree_task
from raystab.engines._bounds import Bound
from raystab.engines._engine import Engine, Task
from raystab.engines._open_nodes import SizedNodes
from raystab.solvers._exact.tree import Frontier, Subtree

# The engine's share while a search expects to finish, in case that search is stopped after all.
_LEAST_SHARE = 0.005
# The engine has `_EARLY_SHARE` for its first `_EARLY_WORK` work units, unless a search is sure to finish.
_EARLY_SHARE, _EARLY_WORK = 0.3, 10_000_000
# A probe's cutoff lies below the upper bound by the gap divided by this, and by at least 1.
_GAP_PARTS = 8


class ObjectiveProbing(Engine):
    """The solver that lowers the upper bound by searching for stable sets heavier than a value just below it.

    Such a *probe* is a branch-and-bound search that prunes against this high value, so it is far cheaper than
    a full search. If it finds no heavier set, the value becomes the new upper bound.
    """

    name, can_prove = "probing", True
    _nodes: SizedNodes[Subtree] | None = None
    _aim = 0

    def fits(self) -> bool:
        return suits_bitsets(self.problem)

    def share(self) -> float:
        is_early = self.work < _EARLY_WORK and self.problem.chance < 1
        return _EARLY_SHARE if is_early else _LEAST_SHARE + self.share_for_bound()

    def setup_work(self) -> int:
        return 200_000 + self.graph.n**2

    def next_task(self, work: int) -> Task | None:
        bounds = self.bounds
        if self._nodes is None or not bounds.cutoff <= self._aim < bounds.upper:
            tree = self.problem.shared(SearchTree)
            self._problem, self._nodes = tree.problem, open_subtrees(tree.nodes.all())
            self._aim = bounds.upper - max(1, (bounds.upper - bounds.cutoff) // _GAP_PARTS)
        return tree_task(self, self._problem, self._nodes, self._aim, work)

    def absorb(self, task: Task, answer: Frontier) -> None:
        self.portfolio.stats["nodes"] += answer.nodes
        self.bounds.offer(answer.vertices, self.name)
        if self._nodes is not None and self._nodes.has_given(task.item.subtrees):
            self._nodes.replace(task.item.subtrees, answer.subtrees, answer.work)
            if self._nodes.is_empty():
                self.bounds.cap(Bound(max(self._aim, self.bounds.cutoff), self.name))
