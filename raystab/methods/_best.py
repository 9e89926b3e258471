"""The `best` method: the least gap in the time given, from whichever of the others makes progress."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import psutil

from raystab._core.checkpoint import Checkpoint, Piece
from raystab._core.context import Context, Services, rest_on, services, with_services
from raystab._core.deadline import Deadline
from raystab._core.machine import usable_memory
from raystab._core.result import TOLERANCE, Result
from raystab.cuts._cliques.edge_cover import clique_cover
from raystab.cuts._neighborhoods import neighborhoods
from raystab.graphs._graph import Graph, weight_of
from raystab.methods._shared.reduced import Reduced
from raystab.methods._shared.sdp_tree import search as sdp_tree
from raystab.methods._shared.search.effort import Effort
from raystab.methods._shared.search.local import reduce_and_search
from raystab.methods._shared.search.whole_graph import WholeGraph, is_clique_instance, memory, search_exactly
from raystab.relaxations import _cut_pool as cut_pool
from raystab.relaxations._branch_and_cut import branch_and_cut
from raystab.solvers._sdp.spectrum import least_eigen_seconds

__all__ = ["best", "memory"]

# Shares of the time. The search's first two turns show how fast its bound falls.
_FIRST_SEARCH, _SECOND_SEARCH = 0.02, 0.08
# A relaxation's first turn.
_FIRST_BOUND = 0.12
# The search's turn if it may win. SCIP starts afresh in each, so it is one long turn.
_LONG_SEARCH = 0.36
# The turns that share the rest.
_TURN = 0.08
# The search's bound falls about linearly in the logarithm of its time, and faster near its end.
_OPTIMISM = 2.0
# Semidefinite bounds are tried if this many eigendecompositions fit into the time.
_LEAST_EIGENS = 20
# The clique relaxation is tried up to this many vertices, whose bitsets take a second.
_MOST_LP_VERTICES = 30_000
# SCIP does not narrow a gap whose bounds are further apart than this factor.
_SCIP_GAP = 1.12
# Without a time limit it plans for this long, and then for four times as long, and so on.
_FIRST_PLAN_SECONDS = 60.0


def best(graph: Graph, context: Context) -> Result:
    """Narrow the gap by local search, `exact`, the clique relaxation and `sdp-branch`, by their progress.

    The result's stats say which of them gave each bound, and the seconds that each had.
    """
    portfolio, seconds = _Portfolio(graph, context), _FIRST_PLAN_SECONDS
    while True:
        portfolio.spend(
            context.deadline.within(seconds) if math.isinf(context.deadline.remaining()) else context.deadline
        )
        if portfolio.is_closed() or math.isfinite(context.deadline.remaining()):
            return Result(
                status="finished" if portfolio.is_closed() else "time_limit", stats=portfolio.stats()
            )
        seconds *= 4


class _Portfolio:
    def __init__(self, graph: Graph, context: Context) -> None:
        self._graph, self._context = graph, context
        self._vertices = list(services(context).start)
        self._lower, self._upper = weight_of(graph, self._vertices), math.inf
        self._sources = {"lower_from": "start", "upper_from": ""}
        self._own_uppers: dict[str, float] = {}
        self._rates: dict[str, float] = {}
        self._seconds: dict[str, float] = {}
        self._saved_search, self._turns, self._name = b"", 0, ""
        self._tree: sdp_tree.TreeSearch | None = None
        self._runs: dict[str, Callable[[Deadline], None]] = {
            "exact": self._search,
            "heuristic": self._search_locally,
            "clique-lp": self._cut_cliques,
            "formulation": self._solve_model,
            "sdp-branch": self._branch,
        }

    def is_closed(self) -> bool:
        if self._graph.weights.dtype.kind == "i":
            return self._upper < self._lower + 1
        return self._upper <= self._lower * (1 + TOLERANCE)

    def stats(self) -> dict[str, object]:
        return {**self._sources, **{f"{name}_seconds": spent for name, spent in self._seconds.items()}}

    def spend(self, deadline: Deadline) -> None:
        """Try each once, and then give each turn to the one that last narrowed the gap fastest."""
        total = deadline.remaining()

        def turn(name: str, share: float) -> None:
            if not self.is_closed() and not (self._turns and deadline.expired()):
                self._turn(name, deadline.within(share * total))

        turn("exact", _FIRST_SEARCH)
        first = self._own_uppers["exact"]
        turn("exact", _SECOND_SEARCH)
        if self.is_closed() or deadline.expired():
            return
        for name in self._relaxations(total):
            turn(name, _FIRST_BOUND)
        if self._tree is not None and not self._tree.has_bound():
            turn("sdp-branch", 2 * _FIRST_BOUND)
        second = self._own_uppers["exact"]
        if second - _OPTIMISM * (first - second) <= self._upper or self._tree is None:
            turn("exact", _LONG_SEARCH)
        turn("heuristic", _TURN)
        if self._tree is None and "clique-lp" in self._seconds and self._upper < _SCIP_GAP * self._lower:
            turn("formulation", _LONG_SEARCH)
        while (
            not self.is_closed() and not deadline.expired() and (self._tree is None or self._tree.has_time())
        ):
            # With no progress anywhere, the one with the lowest bound is nearest to some.
            fastest = max(
                self._rates, key=lambda name: (self._rates[name], -self._own_uppers.get(name, math.inf))
            )
            turn(fastest, _TURN)

    def _relaxations(self, seconds: float) -> list[str]:
        if is_clique_instance(self._graph):
            return []
        graph = self._reduced.graph
        room = (
            min(services(self._context).memory_limit, psutil.virtual_memory().available, usable_memory()) / 2
        )
        has_time = graph.n > 0 and _LEAST_EIGENS * least_eigen_seconds(graph.n) < seconds
        fits = {
            "clique-lp": 0 < graph.n <= _MOST_LP_VERTICES and cut_pool.memory(graph) < room,
            "sdp-branch": has_time and self._context.workers * sdp_tree.memory(graph) < room,
        }
        # θ is never above the clique bound, but slow to reach it on a large graph.
        fits["clique-lp"] &= not (fits["sdp-branch"] and least_eigen_seconds(graph.n) < seconds / 1000)
        return [name for name in fits if fits[name]]

    def _turn(self, name: str, deadline: Deadline) -> None:
        self._name, self._turns, gap = name, self._turns + 1, self._upper - self._lower
        is_first = name not in self._seconds
        rest_on(self._context, "relaxation" if name in ("clique-lp", "formulation") else "search")
        self._runs[name](deadline)
        self._seconds[name] = self._seconds.get(name, 0) + deadline.elapsed()
        gain = gap - (self._upper - self._lower) if math.isfinite(gap) else 0.0
        # A first bound is a gain that will not come again, and the linear methods have only that.
        rate = 0.0 if is_first and name != "heuristic" else gain / max(deadline.elapsed(), 1e-3)
        if name not in ("clique-lp", "formulation"):
            self._rates[name] = rate

    def _take(self, result: Result) -> None:
        if result.vertices is not None and (weight := weight_of(self._graph, result.vertices)) > self._lower:
            self._vertices, self._lower, self._sources["lower_from"] = (
                list(result.vertices),
                weight,
                self._name,
            )
        if result.upper is not None:
            self._own_uppers[self._name] = min(self._own_uppers.get(self._name, math.inf), result.upper)
            if result.upper < self._upper:
                self._upper, self._sources["upper_from"] = result.upper, self._name
        self._context.report(vertices=result.vertices, upper=result.upper)

    def _inner(self, deadline: Deadline) -> Context:
        """A context whose reports are noted here, and whose searches start from the best set."""
        outer = services(self._context)
        inner = Services(
            start=self._vertices, workers=outer.workers, provers=outer.provers, on_report=self._take
        )
        inner.keeps_certificate = outer.keeps_certificate
        context = with_services(self._context, inner)
        context.deadline, context.seed = deadline, (self._context.seed + self._turns) % 2**63
        return context

    def _search(self, deadline: Deadline) -> None:
        def save(piece: Piece) -> None:
            self._saved_search = piece.data

        context, checkpoint = self._inner(deadline), Checkpoint(bytes, save, self._saved_search)
        services(context).checkpoint = checkpoint
        self._take(search_exactly(self._graph, context))
        checkpoint.flush()

    def _search_locally(self, deadline: Deadline) -> None:
        context = self._inner(deadline)
        self._take(WholeGraph(self._graph, context, bounds=False).run(reduce_and_search, Effort(context)))

    @cached_property
    def _reduced(self) -> Reduced:
        self._name = "exact"  # Its reductions give a first bound.
        return Reduced(self._graph, self._inner(self._context.deadline))

    def _cut_cliques(self, deadline: Deadline) -> None:
        pool = cut_pool.CutPool(self._reduced.graph, self._reduced_until(deadline))
        pool.optimize_cliques(min_gain=1e-3, share=1)

    def _solve_model(self, deadline: Deadline) -> None:
        """SCIP on a cover by cliques."""
        graph, start = self._reduced.graph, self._reduced.project(np.array(self._vertices, np.int64))
        cover = clique_cover(neighborhoods(graph))
        branch_and_cut(graph, self._reduced_until(deadline), cover, lambda scip: None, start, math.inf)

    def _reduced_until(self, deadline: Deadline) -> Context:
        context = with_services(self._reduced.context, services(self._reduced.context))
        context.deadline = deadline
        return context

    def _branch(self, deadline: Deadline) -> None:
        reduced = self._reduced
        self._tree = self._tree or sdp_tree.TreeSearch(reduced.graph, reduced.context, "theta")
        self._tree.offer(reduced.project(np.array(self._vertices, np.int64)))
        self._tree.run(deadline)
