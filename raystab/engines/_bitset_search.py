"""The engine for branch-and-bound on bitsets: how much time it claims, and when it restarts its search."""

from functools import cached_property

import numpy as np

from raystab.engines._bitset_tree import SearchTree, suits_bitsets, tree_task, work_price
from raystab.engines._bounds import Bound
from raystab.engines._checkpointer import Arrays, joined, split
from raystab.engines._engine import SLICE_WORK, Engine, Task
from raystab.engines._partition import UnitCover
from raystab.engines._symmetry import Symmetry
from raystab.solvers._exact.frontier import estimate_forest, estimate_work, upper_bound, whole_tree
from raystab.solvers._exact.orbital import MOST_SYMMETRIC_VERTICES
from raystab.solvers._exact.order import cover_order
from raystab.solvers._exact.tree import Frontier, Problem, Subtree
from raystab.solvers._partition import CliquePartition

# Work units before the first *review*, which estimates the tree's size and may restart the search with
# another vertex order or with orbital branching.
_FIRST_REVIEW = 6_000_000
# The work done must grow by this factor between two reviews, so that they cost little in all.
_REVIEW_GROWTH = 3
# The tree's size is estimated again when the work done has grown by `_ESTIMATE_GROWTH`, or by only
# `_LEAST_GROWTH` if the cutoff has risen since the last estimate.
_ESTIMATE_GROWTH, _LEAST_GROWTH = 1.8, 1.15
# No other vertex order is tried after this many work units, since a restart would throw away too much.
_ORDERS_UNTIL = 500_000_000
# Each review spends this fraction of the search's work on a clique partition, which gives a new vertex order.
_PARTITION_SHARE = 1 / 32
# The search restarts in the clique partition's order if that makes the estimated tree this many times
# smaller.
_ORDER_GAIN = 3
# The fractions of the search's work for comparing two vertex orders: a cheap estimate, then one to confirm
# it.
_ORDER_SHARES = (0.007, 0.06)
# The clique partition's order is not tried below this mean degree, where no cover by large cliques can exist.
_COVER_DEGREE = 8
# The fraction of the search's work so far that one estimate of the tree's size may take.
_SAMPLING_SHARE = 0.007
# Work units that must pass between two estimates, per open subtree and per worker beyond the first. An
# estimate goes through all open subtrees, and the workers may have to wait for it.
_LOOK_WORK = 20_000
# The search claims a chance of 1 only when its estimated remaining work is within this many times its work so
# far. Until then the other engines keep a little of the time.
_NEAR_END = 30
# The search keeps a chance of 0.5 while its estimated work is at most this many times what the time allows,
# since a better incumbent may shrink the tree that much.
_MOST_SHRINKING = 10
# An estimate of the tree's size may well be too high by this factor, so a search within it may still finish.
_LONG_SHOT = 3
# The search's share of the work when it has no chance to finish in time.
_HOPELESS_SHARE = 0.02
# The search restarts with orbital branching only if its estimated remaining work is this many times its work
# so far, which the restart throws away.
_SYMMETRY_REMAINDER = 3
# While orbital branching is still splitting the tree, the search leads whatever its estimate says, until its
# work reaches this fraction of the work that the time limit leaves.
_SPLITTING_SHARE = 0.15


class BitsetSearch(Engine):
    """The solver that runs branch-and-bound on bitsets, as a series of short tasks for the workers.

    Each task gets some open subtrees and the weight to beat, and returns the subtrees that it leaves open.
    """

    name, can_prove = "bitset", True
    _reviewed_at = _estimated_at = _estimated_for = _earlier_work = 0
    _estimate = 0.0
    _is_symmetric = False

    def fits(self) -> bool:
        return suits_bitsets(self.problem)

    def share(self) -> float:
        return _HOPELESS_SHARE + self.chance() ** 2

    def chance(self) -> float:
        """Estimate the probability that this branch-and-bound finishes within the time limit.

        The estimate normally comes from the predicted size of the search tree. But it is high regardless in
        three cases: the incumbent nearly meets the bound from a clique partition, orbital branching is still
        in its early stage, or the run has a node limit.
        """
        if self.work and self.problem.shared(UnitCover).lacks_little():
            return 1.0
        if self._is_splitting() and self.work < _SPLITTING_SHARE * self.portfolio.work_left():
            return 0.9
        excess = self._estimate / (self.portfolio.settings.optimism * self.portfolio.work_left())
        if excess > 1 and self.portfolio.settings.node_limit is None:
            # While no relaxation has beaten the search's own bound, a long shot at finishing is worth more.
            gamble = (
                0.9 if self.bounds.bound.source in (self.name, "probing") and excess <= _LONG_SHOT else 0.5
            )
            return gamble if excess <= _MOST_SHRINKING else 0.0
        return 1.0 if self._estimate <= _NEAR_END * (self.work + SLICE_WORK) else 0.9

    def next_task(self, work: int) -> Task | None:
        return tree_task(self, self._tree.problem, self._tree.nodes, self.bounds.cutoff, work, self._log)

    def awaits_own_tasks(self) -> bool:
        return self._tree.nodes.tasks > 0

    def absorb(self, task: Task, answer: Frontier) -> None:
        tree, work = self._tree, self._earlier_work + self.work + answer.work
        self.portfolio.stats["nodes"] += answer.nodes
        self.bounds.offer(answer.vertices, self.name)
        if not tree.nodes.has_given(task.item.subtrees):
            return
        was_splitting = self._is_splitting()
        tree.nodes.replace(task.item.subtrees, answer.subtrees, answer.work)
        self._log(answer.segments)
        if tree.nodes.is_empty():
            self._cap(self.bounds.cutoff, tree.problem, [])
        elif work >= _FIRST_REVIEW and not self.bounds.is_closed() and self._can_afford_a_look(work):
            # A better incumbent makes the last estimate far too high.
            is_stale = self.bounds.cutoff > self._estimated_for and work >= _LEAST_GROWTH * self._estimated_at
            if work >= _REVIEW_GROWTH * self._reviewed_at:
                self._review(work)
            elif (
                is_stale
                or (was_splitting and not self._is_splitting())
                or work >= _ESTIMATE_GROWTH * self._estimated_at
            ):
                self._estimate_tree(work)

    def finish(self) -> None:
        if self.chance():
            self._bound_open_nodes()

    def state(self) -> Arrays:
        if not self.work:
            return {}
        (table, order, unit, sort, *_), subtrees = self._tree.problem, self._tree.nodes.all()
        return {
            "numbers": [unit, sort, self._earlier_work + self.work],
            "table": table,
            "order": order,
            "candidates": np.array([subtree.candidates for subtree in subtrees], np.uint64),
            "symmetric": np.array([subtree.is_symmetric for subtree in subtrees], np.bool_),
            "is_symmetric": self._is_symmetric,
            **joined(subtree.chosen for subtree in subtrees),
        }

    @cached_property
    def _tree(self) -> SearchTree:
        tree, saved = self.problem.shared(SearchTree), self.saved_state()
        if saved:
            self._resume(tree, saved)
        return tree

    def _resume(self, tree: SearchTree, saved: Arrays) -> None:
        unit, sort, self._earlier_work = saved["numbers"].tolist()
        problem = tree.problem._replace(
            table=saved["table"], order=saved["order"], unit=unit, sort=bool(sort)
        )
        paths = split(saved)
        weights = [int(problem.weights[path].sum()) for path in paths]
        symmetric = saved["symmetric"].tolist()
        tree.restart(problem, list(map(Subtree, paths, weights, saved["candidates"], symmetric)))
        self._is_symmetric = bool(saved["is_symmetric"])

    def _can_afford_a_look(self, work: int) -> bool:
        """Whether the search has run long enough since it last estimated its tree's size to estimate again.

        `work` is the search's total work so far. An estimate is costly because it visits all open subtrees,
        and the other workers may be idle meanwhile.
        """
        cost = _LOOK_WORK * len(self._tree.nodes.waiting) * (self.portfolio.workers - 1)
        return work - self._estimated_at >= cost

    def _review(self, work: int) -> None:
        self._reviewed_at, tree = work, self._tree
        self._estimate_tree(work)
        # A new vertex order costs a work unit per pair of vertices, and the restart loses all work so far.
        is_due = self.graph.n**2 <= work <= min(_ORDERS_UNTIL, self._estimate)
        if tree.problem.sort and is_due and self.graph.arcs >= _COVER_DEGREE * self.graph.n:
            self._try_cover_order(work)
        may_pay = self._estimate >= _SYMMETRY_REMAINDER * work and self.graph.n <= MOST_SYMMETRIC_VERTICES
        if may_pay and not self._is_symmetric and self.problem.shared(Symmetry).look(work):
            self._is_symmetric = True
            self._start_again(tree.problem)

    def _is_splitting(self) -> bool:
        """Whether any open subtree still waits for orbital branching."""
        return (
            self._is_symmetric and not self._tree.nodes.is_empty() and self._tree.nodes.first().is_symmetric
        )

    def _estimate_tree(self, work: int) -> None:
        tree, cutoff = self._tree, self.bounds.cutoff
        self._estimated_at, self._estimated_for = work, cutoff
        subtrees, seed = tree.nodes.all(), self.portfolio.seed()
        workers = self.portfolio.workers
        estimator = estimate_forest if self._is_symmetric or workers > 1 else estimate_work
        estimate = estimator(tree.problem, subtrees, cutoff, int(_SAMPLING_SHARE * work / workers), seed)
        self._estimate = estimate * work_price(self, tree.problem)

    def _bound_open_nodes(self) -> None:
        problem, subtrees = self._tree.problem, self._tree.nodes.all()
        self._cap(upper_bound(problem, subtrees, self.bounds.cutoff), problem, subtrees)

    def _try_cover_order(self, work: int) -> None:
        """Try ordering the vertices by a clique partition, and restart the search if that order looks better.

        It looks better if it halves the gap at the root node. It also does if it lowers the root's bound and
        random sampling predicts a much smaller tree. `work` is the search's work so far, a small fraction of
        which is spent on this trial.
        """
        problem, cutoff, spent = self._tree.problem, self.bounds.cutoff, 0
        while spent < _PARTITION_SHARE * work and not self.portfolio.deadline.expired():
            spent += self._partition.improve()
        covered = cover_order(problem, self._partition.labels)
        old, new = (upper_bound(each, whole_tree(each), cutoff) for each in (problem, covered))
        self._cap(new, covered, whole_tree(covered))
        gains = (self._gain_of(covered, int(share * work)) for share in _ORDER_SHARES)
        # Sampling alone would miss a planted clique cover, which shrinks the tree only once the incumbent is
        # better.
        if 2 * (new - cutoff) <= old - cutoff or (new < old and all(gain >= _ORDER_GAIN for gain in gains)):
            self._start_again(covered)
            self._estimate_tree(work)
            self.portfolio.stats["cover_orders"] += 1

    def _gain_of(self, other: Problem, work: int) -> float:
        """Estimate the search tree's size in the current vertex order, divided by its size in another order.

        `other` is the same graph in that other order. Each tree is sampled for `work` work units.
        """
        own, cutoff, seed = self._tree.problem, self.bounds.cutoff, self.portfolio.seed()
        sizes = [estimate_work(each, whole_tree(each), cutoff, work, seed) for each in (own, other)]
        return sizes[0] / max(sizes[1], 1)

    @cached_property
    def _partition(self) -> CliquePartition:
        return CliquePartition(self.graph.adjacency)

    def _start_again(self, problem: Problem) -> None:
        [root] = whole_tree(problem)
        self._tree.restart(problem, [root._replace(is_symmetric=self._is_symmetric)])

    def _cap(self, upper: int, problem: Problem, subtrees: list[Subtree]) -> None:
        """Report `upper` as an upper bound on the optimum.

        `subtrees` are the unexplored parts of the search tree of `problem`, and hold no stable set heavier
        than `upper`. They are passed so that a subclass can write a proof of the bound.
        """
        self.bounds.cap(Bound(upper, self.name))

    def _log(self, segments: tuple[bytes, ...]) -> None:
        """Do nothing. A subclass overrides this to store `segments`, pieces of the search's proof log."""
