"""Stable sets of a graph whose complement is large and sparse, as cliques of that complement."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from raystab._core.context import stream
from raystab.graphs._adjacency import Adjacency
from raystab.methods._shared.search.effort import Best, Effort
from raystab.solvers._exact.degeneracy import Scanner, orient
from raystab.tasks._subtrees import Roots, scan_roots

Solve = Callable[[Adjacency, NDArray[np.int64], Best, Effort], None]

# A slice scans roots with about this many later neighbours of later neighbours.
_SLICE_ARCS = 20_000_000


class CliqueSearch:
    """Goes through the neighbourhoods of `lists`, the densest part of the graph first."""

    def __init__(self, lists: Adjacency, weights: NDArray[np.int64], best: Best, effort: Effort) -> None:
        self._order, self._graph = orient(lists, weights)
        self._best, self._effort = best, effort
        self._bounds = self._graph.bounds()  # For each root; 0 once it is settled.
        self._hard: list[int] = []
        self._by_scip = best.by_scip
        # The roots are the same in every run, and those that an earlier one has settled stay so.
        if state := effort.keeper.earlier("roots"):
            self._bounds, self._hard = state["bounds"], state["hard"].tolist()
        effort.keeper.follow(
            "roots", lambda: {"bounds": self._bounds, "hard": np.array(self._hard, np.int64)}
        )
        for clique in (self._graph.last_clique(), self._graph.weights.argmax(axis=0, keepdims=True)):
            self._offer(clique, int(self._graph.weights[clique].sum()))
        self._cap()

    def scan(self) -> None:
        """Settle each neighbourhood that a short search can, on all workers."""
        best, effort, degrees = self._best, self._effort, np.diff(self._graph.later.indptr)
        costs = np.cumsum(degrees**2 + 100)
        cuts = np.unique(np.searchsorted(costs, np.arange(0, costs[-1], _SLICE_ARCS))).tolist()
        is_open = self._bounds > 0
        is_open[self._hard] = False
        ranges = (
            (a, np.flatnonzero(is_open[a:b])) for a, b in zip(cuts, [*cuts[1:], len(costs)], strict=True)
        )
        waiting = [(a + int(left[0]), a + int(left[-1]) + 1) for a, left in ranges if len(left)]

        def take() -> Roots | None:
            if not waiting or best.is_closed() or effort.is_spent():
                return None
            return Roots(*waiting.pop(), best.cutoff, effort.nodes_left())

        task = partial(scan_roots, deadline=effort.deadline)
        for roots, scanned in stream(effort.context, task, self._graph, take):
            effort.stats["nodes"] += scanned.nodes
            self._offer(scanned.clique, scanned.cutoff)
            kept = self._bounds[scanned.hard]
            self._bounds[scanned.stop : roots.stop] = 0
            self._bounds[scanned.hard] = kept
            self._hard += scanned.hard
            middle = (roots.start + scanned.stop) // 2
            waiting += [(a, b) for a, b in ((roots.start, middle), (middle, scanned.stop)) if a < b]
            self._cap()

    def finish(self, solve: Solve) -> None:
        """Give the hard neighbourhoods to a solver, the largest first."""
        best, effort, scanner = self._best, self._effort, Scanner(self._graph)
        for root in sorted(
            {root for root in self._hard if self._bounds[root]}, key=lambda root: -self._bounds[root]
        ):
            if best.is_closed() or effort.is_spent():
                return
            weight, upper = int(self._graph.weights[root]), 0
            if found := scanner.next_root(root, root + 1, best.cutoff):
                inner = Best(
                    int(self._bounds[root]) - weight, best.cutoff - weight, partial(self._adopt, root)
                )
                solve(
                    Adjacency.from_dense(found[1]),
                    self._graph.weights[self._graph.later.row(root)],
                    inner,
                    effort,
                )
                upper, self._by_scip = inner.upper + weight, self._by_scip or inner.by_scip
            self._bounds[root] = upper
            self._cap()

    def _adopt(self, root: int, inner: Best) -> None:
        clique = np.append(self._graph.later.row(root)[inner.vertices], root)
        self._offer(clique, inner.lower + int(self._graph.weights[root]))

    def _offer(self, clique: NDArray[np.int64] | None, weight: int) -> None:
        if clique is not None:
            self._best.offer(self._order[clique].astype(np.int64), weight)

    def _cap(self) -> None:
        self._best.cap(max(self._best.cutoff, int(self._bounds.max())), by_scip=self._by_scip)
        self._effort.keeper.save_if_due()
