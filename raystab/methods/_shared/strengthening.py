"""Tighten cuts on a trial's workers, add them to the relaxation, and keep the stable sets met on the way."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystab._context import Context
from raystab.cuts._chvatal_gomory.right_side import Engine, Subproblem, Tightened, tighten
from raystab.cuts._dense import Cuts
from raystab.graphs._graph import Graph, adjacency_of, weight_of
from raystab.methods._shared.relaxation import Relaxation
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.parts import solve_by_parts
from raystab.solvers._work import WORK_PER_SECOND

# A lone subproblem gets this much work on one worker, for a first bound, before all of them share it.
_LONE_WORK = 2 * WORK_PER_SECOND


class Strengthening:
    """`inspect` sees each round's cuts before they are added.

    Attributes:
        vertices, lower: The best stable set so far, and its weight.
        looseness: For the last round, the mean of each right-hand side over its best known set, less 1.
    """

    def __init__(
        self,
        graph: Graph,
        context: Context,
        relaxation: Relaxation,
        engine: Engine,
        inspect: Callable[[Cuts], object] = lambda cuts: None,
    ) -> None:
        self._inspect = inspect
        self._graph, self._context, self._relaxation, self._engine = graph, context, relaxation, engine
        self._adjacency = adjacency_of(graph)
        self._supports: list[int] = []
        self._inexact = self._by_scip = 0
        self.vertices = np.empty(0, np.int64)
        self.lower: float = 0
        self.looseness = 0.0

    def add(self, groups: list[Cuts], work: int, seconds: float) -> int:
        """Tighten one cut of each group, each within these limits. Return how many cut the solution off."""
        relaxation, x = self._relaxation, self._relaxation.program.x
        lone = len(groups) == 1 and work > _LONE_WORK and self._engine != "scip"
        items = [
            Subproblem(group, x, _LONE_WORK if lone else work, seconds, int(relaxation.rng.integers(2**31)))
            for group in groups
        ]
        with relaxation.timed("rhs_seconds"):
            deadline = self._context.deadline.within(min(seconds, work / WORK_PER_SECOND))
            task = partial(tighten, engine=self._engine, deadline=self._context.deadline)
            found = self._context.map(task, self._adjacency, items)
            if lone and found[0].lower < found[0].rhs:
                found = [self._share(found[0], deadline.remaining())]
        for cut in found:
            self.keep(cut.vertices)
        self.looseness = float(np.mean([cut.rhs / max(1, cut.lower) for cut in found])) - 1
        cuts = Cuts(np.array([cut.lhs for cut in found]), np.array([cut.rhs for cut in found]))
        self._inexact += sum(cut.lower < cut.rhs for cut in found)
        self._by_scip += sum(cut.by_scip for cut in found)
        self._supports += cuts.supports.tolist()
        self._inspect(cuts)
        relaxation.add(cuts.rows())
        return int(np.count_nonzero(cuts.lhs @ x > cuts.rhs + 1e-6))

    def stats(self) -> dict[str, Any]:
        return {
            "cuts": len(self._supports),
            "mean_support": float(np.mean(self._supports or [0])),
            "max_support": max(self._supports, default=0),
            "rhs_stopped": self._inexact,
            "rhs_by_scip": self._by_scip,
        }

    def _share(self, cut: Tightened, seconds: float) -> Tightened:
        """Go on with the exact search's own way of splitting a tree over the workers."""
        support = np.flatnonzero(cut.lhs)
        best, effort = Best(cut.rhs, 0, lambda best: None), Effort(self._context)
        best.offer(np.searchsorted(support, cut.vertices), cut.lower)
        best.wanted, effort.deadline = cut.lower, self._context.deadline.within(seconds)
        solve_by_parts(self._adjacency.induced(support), cut.lhs[support], best, effort)
        return cut._replace(rhs=max(best.upper, best.cutoff), vertices=support[best.vertices])

    def keep(self, vertices: NDArray[np.int64]) -> None:
        """Extend the set greedily under the graph's own weights, and report it if it is the best."""
        weights, chosen = self._graph.weights, []
        free = weights > 0
        for vertex in vertices[free[vertices]].tolist():
            chosen.append(vertex)
            free[vertex] = free[self._adjacency.row(vertex)] = False
        while free.any():
            chosen.append(vertex := int(np.argmax(np.where(free, weights, 0))))
            free[vertex] = free[self._adjacency.row(vertex)] = False
        if (weight := weight_of(self._graph, chosen)) > self.lower:
            self.vertices, self.lower = np.array(chosen), weight
            self._context.report(vertices=chosen)
