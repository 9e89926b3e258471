"""Branch-and-bound on one connected graph, over all of a trial's workers.

Three activities share the workers, a slice at a time:
- The *main search* hands out its open subtrees with the latest floor, and takes back what is left of them.
- *Walks* of the local search raise that floor.
- A *probe* searches the open subtrees with a floor just under the upper bound. That is far cheaper than the
  main search, and when it ends its floor is the new upper bound.
"""

from functools import partial

from raystab._fanout import InlineWorkers, stream_tasks
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.walks import least_walk
from raystab.solvers._bitset import pack_lists
from raystab.solvers._exact.frontier import upper_bound, whole_tree
from raystab.solvers._exact.order import cover_order
from raystab.solvers._exact.tree import Frontier, Subtree, explore, make_problem
from raystab.solvers._heuristics.local_search import Walk
from raystab.solvers._reductions.reduction import Part
from raystab.tasks._subtrees import SLICE_WORK, Searched, TreeSlice, WalkSlice, run_slice

FIRST_WORK = 100_000
# The main search's work from which bounds are computed on the way, and in which orders are compared.
_BOUNDS_FROM, _ORDERS_FROM, _ORDERS_UNTIL = 1_000_000, 5_000_000, 500_000_000
_PROBE_SHARE = 1 / 20
_LONGEST_SLICES, _PEELED = 4, 8


class Branching:
    """A search that can be run in turns."""

    def __init__(self, part: Part, best: Best, effort: Effort) -> None:
        self._problem = make_problem(pack_lists(part.adjacency), part.weights)
        self._graph = Searched(part.adjacency, part.weights, self._problem)
        self._best, self._effort = best, effort
        self._waiting = whole_tree(self._problem)
        self._running: list[TreeSlice] = []
        self._probe: Frontier | None = None
        self._walking = False
        self._work = self._walk_work = self._probe_work = 0

    def run(self, work: int) -> None:
        """Go on until the main search has done this much work in all, or there is reason to stop."""
        best, effort = self._best, self._effort
        # A turn that is shorter than a slice is not worth a trip to a worker.
        stream = effort.context._stream if work > SLICE_WORK else partial(stream_tasks, InlineWorkers())
        task, width = (
            partial(run_slice, deadline=effort.deadline),
            effort.context.workers if work > SLICE_WORK else 1,
        )
        for item, outcome in stream(task, self._graph, partial(self._take, work, width)):
            self._settle(item, outcome)
        if not best.is_closed() and (self._work >= _BOUNDS_FROM or effort.is_spent()):
            best.cap(upper_bound(self._problem, self._waiting, best.floor))

    def review_order(self) -> None:
        """Start again clique by clique if that halves the gap at the root, as a hidden cover does."""
        problem, best = self._problem, self._best
        if not problem.sort or not _ORDERS_FROM <= self._work <= _ORDERS_UNTIL:
            return
        if not (covered := cover_order(problem, _ORDERS_FROM // 4 + self._work // 16, self._effort.deadline)):
            return
        old, new = (upper_bound(each, whole_tree(each), best.floor) for each in (problem, covered))
        best.cap(new)
        if 2 * (new - best.floor) <= old - best.floor:
            self._problem, self._graph = covered, self._graph._replace(problem=covered)
            self._waiting, self._probe = whole_tree(covered), None
            self._effort.stats["cover_orders"] += 1

    def _take(self, until: int, width: int) -> WalkSlice | TreeSlice | None:
        nodes = self._effort.nodes_left() - sum(item.nodes for item in self._running)
        if self._best.is_closed() or self._effort.is_spent() or self._work >= until or nodes <= 0:
            return None
        if walk := self._take_walk():
            self._walking = True
            return walk
        idle = max(1, width - len(self._running) - self._walking)
        # Slices grow with the search, so that the trips to the workers become a negligible part of it.
        longest = min(max(SLICE_WORK, self._work // 16), _LONGEST_SLICES * SLICE_WORK)
        work = min(longest, max(FIRST_WORK, self._work // 2))
        # A worker that is on a walk will want its share of the nodes too.
        nodes = -(-nodes // max(width, len(self._running) + 1))
        if probe := self._take_probe(work // 4):
            item = TreeSlice(probe, work // 4, nodes, probe=True)
        elif self._waiting:
            if width > 1:
                self._peel(_PEELED * width)
            subtrees = self._take_subtrees(width, idle)
            # With nothing left for the next idle worker, a short slice soon brings back subtrees to share.
            work = min(work, SLICE_WORK) // 16 if width > 1 and not self._waiting else work
            item = TreeSlice(Frontier(subtrees, self._best.floor), work, nodes)
        else:
            return None
        self._running.append(item)
        return item

    def _take_walk(self) -> WalkSlice | None:
        """Walks get a third as much work as the main search at first, and a twentieth in the long run."""
        owed = min(self._work // 3, 15_000_000 + self._work // 20) - self._walk_work
        size = max(least_walk(self._graph.adjacency), min(self._walk_work // 2, SLICE_WORK // 2))
        if self._walking or owed < size:
            return None
        return WalkSlice(self._best.vertices, self._effort.seed(), max(size, min(owed, SLICE_WORK // 2)))

    def _take_probe(self, work: int) -> Frontier | None:
        best = self._best
        if self._work < 4 * _BOUNDS_FROM or self._probe_work + work > _PROBE_SHARE * self._work:
            return None
        if any(item.probe for item in self._running):
            return None
        if self._probe is None or not best.floor < self._probe.floor < best.upper:
            subtrees = self._waiting + [
                subtree for item in self._running for subtree in item.frontier.subtrees
            ]
            floor = best.upper - max(1, (best.upper - best.floor) // 8)
            self._probe = Frontier(sorted(subtrees, key=_depth), floor) if floor > best.floor else None
        return self._probe

    def _peel(self, wanted: int) -> None:
        """Split branches off the largest subtree here, one node at a time, until there are enough to share.

        Otherwise the other workers would have only the scraps of its current branch.
        """
        self._waiting.sort(key=_depth)
        depth = _depth(self._waiting[0])
        for _ in range(wanted - sum(_depth(subtree) <= depth + 1 for subtree in self._waiting)):
            step = explore(self._problem, self._waiting[0], self._best.floor, work=1)
            if not step.subtrees or step.vertices is not None or _depth(step.subtrees[0]) > depth:
                return  # It is small, or has a better set at hand, which a slice will report.
            self._waiting[:1] = step.subtrees

    def _take_subtrees(self, width: int, idle: int) -> list[Subtree]:
        """An even share of the waiting subtrees. The largest stays behind for a worker that runs dry."""
        waiting = sorted(self._waiting, key=_depth)
        spare = 1 if width > 1 and len(waiting) > 1 else 0
        share = slice(spare + (len(waiting) - spare - 1) % idle, None, idle)
        taken = waiting[share]
        del waiting[share]
        self._waiting = waiting
        return taken

    def _settle(self, item: WalkSlice | TreeSlice, outcome: Walk | Frontier) -> None:
        best = self._best
        if isinstance(outcome, Walk):
            self._walking, self._walk_work = False, self._walk_work + outcome.work
            best.offer(outcome.vertices, outcome.weight)
            return
        assert isinstance(item, TreeSlice)
        self._running = [other for other in self._running if other is not item]
        self._effort.stats["nodes"] += outcome.nodes
        best.offer(outcome.vertices, outcome.floor)
        if item.probe:
            self._probe_work += outcome.work
            self._probe = Frontier(outcome.subtrees, outcome.floor) if outcome.subtrees else None
            if not outcome.subtrees:
                best.cap(max(outcome.floor, best.floor))
        else:
            self._work += outcome.work
            self._waiting += outcome.subtrees
            if not self._waiting and all(other.probe for other in self._running):
                best.cap(best.floor)


def _depth(subtree: Subtree) -> int:
    return len(subtree.chosen)
