"""SCIP on clique inequalities, for sparse graphs on which linear programs bound well."""

import numpy as np

from raystab.engines._engine import Finding, PinnedEngine, Steps
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._sparse_cliques import sparse_clique_cover

# It suits a graph below this density.
_DENSITY = 0.08
# The most edges that it gets, for the sake of memory.
_MOST_EDGES = 500_000
# It waits until the upper bound is within this factor of the incumbent, as it does not close wider gaps.
_GAP = 1.35
# What setting it up and its first linear program take, and so much more for each edge.
_SETUP_WORK, _SETUP_WORK_PER_EDGE = 50_000_000, 10_000
# What a round of cuts costs for each edge, beside its simplex iterations.
_ROUND_WORK_PER_EDGE = 8000
# What a simplex iteration costs with all that surrounds it, and what each edge adds to that.
_ITERATION_WORK, _ITERATION_WORK_PER_EDGE = 15_000, 4
# It has this share for a trial of so many times its set-up.
_TRIAL_SHARE, _TRIAL_SETUPS = 0.25, 3
# It has more on a weighted graph with more vertices than this, which is mostly beyond the searches.
_FAVOURED_SHARE, _SEARCHED_VERTICES = 12, 400
# Its share once it has halved the gap and has the least bound, and its share in any case.
_LEADING_SHARE, _LEAST_SHARE = 12, 0.02


class MipEngine(PinnedEngine):
    name, can_prove, basis = "scip", True, "scip"
    _first_gap = _iterations = 0

    def fits(self) -> bool:
        return self.graph.arcs <= 2 * _MOST_EDGES

    def share(self) -> float:
        bounds, (_, weights) = self.bounds, self.graph
        if self.graph.arcs > _DENSITY * self.graph.n**2 or bounds.upper >= _GAP * bounds.cutoff:
            return 0
        if not self.work and 4 * self.setup_work() > self.portfolio.work_left():
            return 0
        if self.work < _TRIAL_SETUPS * self.setup_work():
            is_favoured = self.graph.n > _SEARCHED_VERTICES and weights.max() > 4 * weights.min()
            return (_FAVOURED_SHARE if is_favoured else _TRIAL_SHARE) * (1.05 - self.problem.hope)
        if self.leads() and self._first_gap >= 2 * (bounds.upper - bounds.cutoff):
            return _LEADING_SHARE
        return _LEAST_SHARE + self.share_for_bound()

    def setup_work(self) -> int:
        return _SETUP_WORK + _SETUP_WORK_PER_EDGE * self.graph.arcs // 2

    def steps(self) -> Steps:
        bounds, portfolio, deadline = self.bounds, self.portfolio, self.portfolio.deadline
        rows, self._first_gap = sparse_clique_cover(self.graph.adjacency), bounds.upper - bounds.cutoff
        limits = np.ones(rows.shape[0], np.int64)
        model = PackingModel(rows, limits, self.graph.weights, portfolio.context.seed, deadline)
        model.suggest(suggested := bounds.vertices)
        for upper in model.solve_root(deadline):
            # A bound under a known set is a numerical failure, so nothing more from this model is believed.
            if upper is not None and upper < bounds.lower:
                return
            yield Finding(
                self._work_since(model, 0) + _ROUND_WORK_PER_EDGE * self.graph.arcs // 2, upper=upper
            )
        nodes = 0
        while True:
            packed = model.solve(deadline, nodes + max(1, min(1 + nodes // 4, portfolio.nodes_left())))
            if packed.upper is not None and packed.upper < bounds.lower:
                return
            counts = {"scip_nodes": packed.nodes - nodes}
            yield Finding(self._work_since(model, packed.nodes), packed.columns, packed.upper, counts=counts)
            if packed.finished:
                return
            if bounds.vertices is not suggested:
                model.suggest(suggested := bounds.vertices)
            nodes = packed.nodes

    def _work_since(self, model: PackingModel, nodes: int) -> int:
        """Since the last call. A node counts as one more iteration."""
        before, self._iterations = self._iterations, model.iterations() + nodes
        return (self._iterations - before) * (
            _ITERATION_WORK + _ITERATION_WORK_PER_EDGE * self.graph.arcs // 2
        )
