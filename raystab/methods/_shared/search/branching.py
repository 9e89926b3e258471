"""Branch-and-bound on one connected graph, over all of a trial's workers.

Three activities share the workers, a slice at a time:
- The *main search* hands out its open subtrees with the latest cutoff, and takes back what is left of them.
- *Tabu search* raises that cutoff.
- A *probe* searches the open subtrees with a cutoff just under the upper bound. That is far cheaper than the
  main search, and when it ends its cutoff is the new upper bound.
"""

from functools import partial

import numpy as np

from raystab._core.context import services
from raystab._core.fanout import InlineWorkers, stream_tasks
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.keeper import State
from raystab.methods._shared.search.local import least_tabu_work
from raystab.solvers._bitset import pack_lists
from raystab.solvers._exact.frontier import upper_bound, whole_tree
from raystab.solvers._exact.order import cover_order
from raystab.solvers._exact.tree import Frontier, Problem, Subtree, explore, make_problem
from raystab.solvers._heuristics.local_search import TabuResult
from raystab.solvers._reductions.reduction import Part
from raystab.tasks._subtrees import SLICE_WORK, Searched, TabuSlice, TreeSlice, run_slice

# The first turn takes under a millisecond, so that each of many small components is soon tried.
FIRST_WORK = 100_000
# Upper bounds are computed on the way only after this much work. A shorter search just ends.
_BOUNDS_FROM = 1_000_000
# Another vertex order is tried after this much work, when looking for it is cheap beside the search.
_ORDERS_FROM = 5_000_000
# After this much, starting again would throw away too much.
_ORDERS_UNTIL = 500_000_000
# Probes only improve the bound of a search that is stopped, so they get a small share of the work.
_PROBE_SHARE = 1 / 20
# A slice grows to this many times `SLICE_WORK`, about a second, which is how stale its cutoff may get.
_LONGEST_SLICES = 4
# A search enters the checkpoint after this much work. A shorter one is simply done again.
_KEPT_FROM = 2_000_000
# Local search has a larger share until it has done about this much work.
_EARLY_TABU_WORK = 15_000_000
# The large subtrees kept ready for each worker, so that shares come out even.
_PEELED = 8


class Branching:
    """A search that can be run in turns."""

    def __init__(self, part: Part, best: Best, effort: Effort) -> None:
        self._problem = make_problem(pack_lists(part.adjacency), part.weights)
        self._graph = Searched(part.adjacency, part.weights, self._problem)
        self._best, self._effort = best, effort
        self._waiting = whole_tree(self._problem)
        self._running: list[TreeSlice] = []
        self._probe: Frontier | None = None
        self._tabu_running = False
        self._work = self._tabu_work = self._probe_work = self._tabu_turns = 0
        self._bounded_at = self._reviewed_at = 0
        self._key = effort.keeper.key_of(part)
        if state := effort.keeper.earlier(self._key):
            self._resume(state)

    def run(self, work: int) -> None:
        """Go on for this much work of the main search, or until there is reason to stop."""
        best, effort, until = self._best, self._effort, self._work + work
        # A turn that is shorter than a slice is not worth a trip to a worker.
        shared = work > SLICE_WORK
        workers = services(effort.context).workers if shared else InlineWorkers()
        width = effort.context.workers if shared else 1
        task = partial(run_slice, deadline=effort.deadline)
        for item, outcome in stream_tasks(workers, task, self._graph, partial(self._take, until, width)):
            self._settle(item, outcome)
            if self._work >= _KEPT_FROM:
                effort.keeper.follow(self._key, self._state)
            effort.keeper.save_if_due()
        if not best.is_closed() and (
            self._work >= max(_BOUNDS_FROM, 3 * self._bounded_at) or effort.is_spent()
        ):
            self._bounded_at = self._work
            self._cap(upper_bound(self._problem, self._waiting, best.cutoff), self._problem, self._waiting)

    def review_order(self) -> None:
        """Start again clique by clique if that halves the gap at the root, as a hidden cover does."""
        problem, best = self._problem, self._best
        if not problem.sort or not _ORDERS_FROM <= self._work <= _ORDERS_UNTIL:
            return
        if self._work < 3 * self._reviewed_at:
            return
        self._reviewed_at = self._work
        if not (covered := cover_order(problem, _ORDERS_FROM // 4 + self._work // 16, self._effort.deadline)):
            return
        old, new = (upper_bound(each, whole_tree(each), best.cutoff) for each in (problem, covered))
        self._cap(new, covered, whole_tree(covered))
        if 2 * (new - best.cutoff) <= old - best.cutoff:
            self._start_again(covered)
            self._effort.stats["cover_orders"] += 1

    def _adopt(self, problem: Problem) -> None:
        self._problem, self._graph = problem, self._graph._replace(problem=problem)

    def _start_again(self, problem: Problem) -> None:
        self._adopt(problem)
        self._waiting, self._probe = whole_tree(problem), None

    def _cap(self, upper: int, problem: Problem, subtrees: list[Subtree]) -> None:
        """No set in these subtrees, which are all that is left of the problem's tree, exceeds `upper`."""
        self._best.cap(upper)

    def _keep(self, segments: tuple[bytes, ...]) -> None:
        """Only a search that logs has any."""

    def _state(self) -> State:
        """Every set that is heavier than the cutoff is in one of these subtrees, the running ones too."""
        best, (table, order, unit, sort, *_) = self._best, self._problem
        running = [subtree for item in self._running if not item.probe for subtree in item.frontier.subtrees]
        subtrees = self._waiting + running
        return {
            "numbers": [best.cutoff, best.upper, unit, sort, self._work, self._tabu_work, self._probe_work],
            "vertices": best.vertices,
            "by_scip": best.by_scip,
            "table": table,
            "order": order,
            "chosen": np.concatenate([order[:0], *(subtree.chosen for subtree in subtrees)]),
            "depths": np.array(list(map(_depth, subtrees)), np.int64),
            "candidates": np.array([subtree.candidates for subtree in subtrees], np.uint64),
        }

    def _resume(self, state: State) -> None:
        best, (cutoff, upper, unit, sort, *work) = self._best, state["numbers"].tolist()
        best.offer(state["vertices"], int(self._graph.weights[state["vertices"]].sum()))
        if cutoff > best.cutoff:  # It has pruned sets that are of use now.
            return
        self._adopt(problem := Problem(state["table"], state["order"], unit, bool(sort)))
        self._work, self._tabu_work, self._probe_work = work
        paths = np.split(state["chosen"], np.cumsum(state["depths"]))
        self._waiting = [
            Subtree(chosen, int(problem.weights[chosen].sum()), candidates)
            for chosen, candidates in zip(paths, state["candidates"], strict=False)
        ]
        if self._waiting:
            best.cap(max(upper, best.cutoff), by_scip=bool(state["by_scip"]))
        else:
            self._cap(best.cutoff, self._problem, [])

    def _take(self, until: int, width: int) -> TabuSlice | TreeSlice | None:
        nodes = self._effort.nodes_left() - sum(item.nodes for item in self._running)
        if self._best.is_closed() or self._effort.is_spent() or self._work >= until or nodes <= 0:
            return None
        if tabu := self._take_tabu():
            self._tabu_running = True
            return tabu
        idle = max(1, width - len(self._running) - self._tabu_running)
        # Slices grow with the search, so that the trips to the workers become a negligible part of it.
        longest = min(max(SLICE_WORK, self._work // 16), _LONGEST_SLICES * SLICE_WORK)
        work = min(longest, max(FIRST_WORK, self._work // 2))
        # A worker that is in the tabu search will want its share of the nodes too.
        nodes = -(-nodes // max(width, len(self._running) + 1))
        if probe := self._take_probe(work // 4):
            item = TreeSlice(probe, work // 4, nodes, probe=True)
        elif self._waiting:
            if width > 1:
                self._peel(_PEELED * width)
            subtrees = self._take_subtrees(width, idle)
            # With nothing left for the next idle worker, a short slice soon brings back subtrees to share.
            work = min(work, SLICE_WORK) // 16 if width > 1 and not self._waiting else work
            item = TreeSlice(Frontier(subtrees, self._best.cutoff), work, nodes)
        else:
            return None
        self._running.append(item)
        return item

    def _take_tabu(self) -> TabuSlice | None:
        """Tabu search gets a third of the main search's work at first, and a twentieth in the long run."""
        owed = min(self._work // 3, _EARLY_TABU_WORK + self._work // 20) - self._tabu_work
        size = max(least_tabu_work(self._graph.adjacency), min(self._tabu_work // 2, SLICE_WORK // 2))
        if self._tabu_running or owed < size:
            return None
        work, self._tabu_turns = max(size, min(owed, SLICE_WORK // 2)), self._tabu_turns + 1
        # The odd turns go to searches that need a long run to pay.
        turn = (self._tabu_turns - 1) * (1 if self._tabu_work > 2 * _EARLY_TABU_WORK else 2)
        return TabuSlice(self._best.vertices, self._effort.seed(), work, turn)

    def _take_probe(self, work: int) -> Frontier | None:
        best = self._best
        if self._work < 4 * _BOUNDS_FROM or self._probe_work + work > _PROBE_SHARE * self._work:
            return None
        if any(item.probe for item in self._running):
            return None
        if self._probe is None or not best.cutoff < self._probe.cutoff < best.upper:
            subtrees = self._waiting + [
                subtree for item in self._running for subtree in item.frontier.subtrees
            ]
            cutoff = best.upper - max(1, (best.upper - best.cutoff) // 8)
            self._probe = Frontier(sorted(subtrees, key=_depth), cutoff) if cutoff > best.cutoff else None
        return self._probe

    def _peel(self, wanted: int) -> None:
        """Split branches off the largest subtree here, one node at a time, until there are enough to share.

        Otherwise the other workers would have only the scraps of its current branch.
        """
        self._waiting.sort(key=_depth)
        depth = _depth(self._waiting[0])
        for _ in range(wanted - sum(_depth(subtree) <= depth + 1 for subtree in self._waiting)):
            step = explore(self._problem, self._waiting[0], self._best.cutoff, work=1)
            if not step.subtrees or step.vertices is not None or _depth(step.subtrees[0]) > depth:
                return  # It is small, or has a better set at hand, which a slice will report.
            self._waiting[:1] = step.subtrees
            self._keep(step.segments)

    def _take_subtrees(self, width: int, idle: int) -> list[Subtree]:
        """An even share of the waiting subtrees. The largest stays behind for a worker that runs dry."""
        waiting = sorted(self._waiting, key=_depth)
        spare = 1 if width > 1 and len(waiting) > 1 else 0
        share = slice(spare + (len(waiting) - spare - 1) % idle, None, idle)
        taken = waiting[share]
        del waiting[share]
        self._waiting = waiting
        return taken

    def _settle(self, item: TabuSlice | TreeSlice, outcome: TabuResult | Frontier) -> None:
        best = self._best
        if isinstance(outcome, TabuResult):
            self._tabu_running, self._tabu_work = False, self._tabu_work + outcome.work
            best.offer(outcome.vertices, outcome.weight)
            return
        assert isinstance(item, TreeSlice)
        self._running = [other for other in self._running if other is not item]
        self._effort.stats["nodes"] += outcome.nodes
        best.offer(outcome.vertices, outcome.cutoff)
        if item.probe:
            self._probe_work += outcome.work
            self._probe = Frontier(outcome.subtrees, outcome.cutoff) if outcome.subtrees else None
            if not outcome.subtrees:
                best.cap(max(outcome.cutoff, best.cutoff))
        else:
            self._work += outcome.work
            self._waiting += outcome.subtrees
            self._keep(outcome.segments)
            if not self._waiting and all(other.probe for other in self._running):
                self._cap(best.cutoff, self._problem, [])


def _depth(subtree: Subtree) -> int:
    return len(subtree.chosen)
