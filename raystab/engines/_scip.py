"""SCIP on clique inequalities, for sparse graphs on which linear programs bound well."""

from collections.abc import Iterator

import numpy as np

from raystab.engines._engine import Finding, PinnedEngine
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._sparse_cliques import sparse_clique_cover

# It suits a graph below this density.
_DENSITY = 0.08
# The most edges that it gets, for the sake of memory.
_MOST_EDGES = 500_000
# It waits until the upper bound is within this factor of the incumbent, as it does not close wider gaps.
_GAP = 1.35
# The root cannot be split into slices. It takes about this much, and so much more for each edge.
_ROOT_WORK, _ROOT_WORK_PER_EDGE = 300_000_000, 20_000
# What a simplex iteration costs with all that surrounds it, and what each edge adds to that.
_ITERATION_WORK, _ITERATION_WORK_PER_EDGE = 15_000, 4
# A weighted graph with more vertices than this is mostly beyond the searches, so SCIP leads from the start.
_SEARCHED_VERTICES = 400
# Its share while it leads, and otherwise.
_LEADING_SHARE, _TRAILING_SHARE = 4, 1 / 8


class MipEngine(PinnedEngine):
    name, can_prove, basis = "scip", True, "scip"
    _first_gap = 0

    def fits(self) -> bool:
        return self.graph.arcs <= 2 * _MOST_EDGES

    def share(self) -> float:
        """It keeps the lead only while its bound is the least, and has halved the gap."""
        bounds, (_, weights) = self.bounds, self.graph
        if self.graph.arcs > _DENSITY * self.graph.n**2 or bounds.upper >= _GAP * bounds.cutoff:
            return 0
        if self.work:
            leads = bounds.bound.source == self.name and self._first_gap >= 2 * (bounds.upper - bounds.cutoff)
        elif 2 * self.setup_work() > self.portfolio.work_left():
            return 0
        else:
            leads = self.graph.n > _SEARCHED_VERTICES and weights.max() > 4 * weights.min()
        return _LEADING_SHARE if leads else _TRAILING_SHARE

    def setup_work(self) -> int:
        return _ROOT_WORK + _ROOT_WORK_PER_EDGE * self.graph.arcs // 2

    def steps(self) -> Iterator[Finding]:
        bounds, portfolio, deadline = self.bounds, self.portfolio, self.portfolio.deadline
        rows, self._first_gap = sparse_clique_cover(self.graph.adjacency), bounds.upper - bounds.cutoff
        limits = np.ones(rows.shape[0], np.int64)
        model = PackingModel(rows, limits, self.graph.weights, portfolio.context.seed, deadline)
        nodes = iterations = suggested = 0
        while True:
            if bounds.lower > suggested:
                suggested = bounds.lower
                model.suggest(bounds.vertices)
            packed = model.solve(deadline, nodes + max(1, min(1 + nodes // 4, portfolio.nodes_left())))
            # A bound under a known set is a numerical failure, so nothing more from this model is believed.
            if packed.upper is not None and packed.upper < bounds.lower:
                return
            more = model.iterations() + packed.nodes - iterations
            work = more * (_ITERATION_WORK + _ITERATION_WORK_PER_EDGE * self.graph.arcs // 2)
            yield Finding(work, packed.columns, packed.upper, counts={"scip_nodes": packed.nodes - nodes})
            if packed.finished:
                return
            nodes, iterations = packed.nodes, iterations + more
