"""Run a method on what the reductions leave of a graph, and report its findings for the graph itself."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raystab._core.context import Context, Services, rest_on, services, with_services
from raystab._core.result import Proof, Result
from raystab._core.rounding import round_up
from raystab.graphs._graph import Graph, adjacency_of
from raystab.solvers._reductions.reduction import Reduction
from raystab.solvers._scaling import scale_weights


class Reduced:
    """`graph` is the smaller graph, with positive whole weights, and `context` takes reports about it."""

    def __init__(self, graph: Graph, context: Context) -> None:
        self._kept, self._outer = np.flatnonzero(graph.weights > 0), context
        useful = graph.subgraph(self._kept)
        self._scaled = scale_weights(useful.weights)
        deadline = context.deadline.within(context.deadline.remaining() / 4)
        self._reduction = Reduction(
            adjacency_of(useful), self._scaled.weights, deadline, bold=False, explained=True
        )
        lists = self._reduction.adjacency
        self.graph = Graph(lists.n, lists.edges(), weights=self._reduction.weights)
        outer = services(context)
        inner = Services(graph=self.graph, workers=outer.workers, on_report=self._report)
        inner.start = self.project(outer.start).tolist()
        inner.keeps_certificate = outer.keeps_certificate
        if self._reduction.is_trivial() and np.array_equal(self.graph.weights, useful.weights):
            inner.provers = outer.provers
        else:
            outer.provers.append(self._proof)
        if not lists.n:
            rest_on(context, "search")
        self.context = with_services(context, inner)
        self.context.report(vertices=[], upper=int(self._reduction.weights.sum()))

    def project(self, vertices: ArrayLike) -> NDArray[np.int64]:
        """A stable set of the smaller graph, from one of the given."""
        return self._reduction.project(np.flatnonzero(np.isin(self._kept, vertices)))

    def outer(self, upper: float) -> float:
        """A bound for the given graph, from one for the smaller."""
        total = self._reduction.banked + Fraction(upper)
        return (
            self._scaled.bound(int(total)) if total.denominator == 1 else round_up(total * self._scaled.unit)
        )

    def _proof(self) -> Proof:
        """The smaller graph's weights are whole, so its bound counts as rounded down."""
        proofs = [prover() for prover in services(self.context).provers]
        trivial = Proof(int(self._reduction.weights.sum()), dict)
        inner = min([trivial, *proofs], key=lambda proof: proof.upper)
        return Proof(
            self.outer(math.floor(inner.upper)),
            lambda: self._scaled.reduced_certificate(self._reduction.explain(), inner.certificate()),
        )

    def _report(self, result: Result) -> None:
        vertices = None
        if result.vertices is not None:
            services(self.context).note_best_set(list(result.vertices))
            inside = np.zeros(self.graph.n, np.bool_)
            inside[list(result.vertices)] = True
            vertices = self._kept[self._reduction.lift(inside)[0]].tolist()
        self._outer.report(
            vertices=vertices, upper=None if result.upper is None else self.outer(result.upper)
        )
