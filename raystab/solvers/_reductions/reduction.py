"""Shrink a graph to the parts that need a search, and carry their stable sets back."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from raystab._deadline import Deadline
from raystab.graphs._adjacency import Adjacency
from raystab.solvers._reductions.half_integral import relax
from raystab.solvers._reductions.rules import Applied, apply_rules

# The LP seldom decides anything in a dense graph, so it is solved only up to this density...
_LP_DENSITY = 0.1
# ...or up to this mean degree, at which it is cheap whatever the density.
_LP_DEGREE = 16
# Rounds stop once one removes less than this share of the vertices.
_LEAST_PROGRESS = 0.01


class Part(NamedTuple):
    """A graph with positive weights, and a bound on its stable sets that took no search."""

    adjacency: Adjacency
    weights: NDArray[np.int64]
    upper: int


class _Step(NamedTuple):
    kept: NDArray[np.bool_]
    taken: NDArray[np.bool_] | None = None
    applied: Applied | None = None


class Reduction:
    """A smaller graph whose best stable set, `banked` heavier, is the given one's. Weights are positive."""

    def __init__(self, adjacency: Adjacency, weights: NDArray[np.int64], deadline: Deadline) -> None:
        self.adjacency, self.weights, self.banked = adjacency, weights, 0
        self._given_weights = weights
        self._steps: list[_Step] = []
        self._outflow = np.zeros_like(weights)  # As in `Relaxed`, for what is left.
        while self.adjacency.n and not deadline.expired():
            before = self.adjacency.n
            self._apply_rules(deadline)
            self._apply_lp(deadline)
            if self.adjacency.n > (1 - _LEAST_PROGRESS) * before:
                break

    def lift(self, inside: NDArray[np.bool_]) -> tuple[NDArray[np.int64], int]:
        """The given graph's stable set and its weight, for one of the smaller graph that `inside` marks."""
        for step in reversed(self._steps):
            wider = np.zeros_like(step.kept) if step.taken is None else step.taken.copy()
            wider[step.kept] = inside
            if step.applied:
                step.applied.undo(wider)
            inside = wider
        return np.flatnonzero(inside), int(self._given_weights[inside].sum())

    def project(self, vertices: NDArray[np.int64]) -> NDArray[np.int64]:
        """A stable set of the smaller graph that keeps what it can of one of the given graph."""
        if not len(vertices):
            return vertices
        inside = np.zeros(len(self._given_weights), np.bool_)
        inside[vertices] = True
        for step in self._steps:
            if step.applied:
                step.applied.redo(inside)
            inside = inside[step.kept]
        return np.flatnonzero(inside)

    def bound(self) -> int:
        """The sum of the components' bounds."""
        return sum(self._components[2])

    def components(self) -> Iterator[tuple[NDArray[np.int64], Part]]:
        """The vertices and the graph of each connected component, the smallest first."""
        order, offsets, bounds = self._components
        indptr, indices = self.adjacency.induced(order) if len(bounds) > 1 else self.adjacency
        for start, stop, upper in zip(offsets, offsets[1:], bounds, strict=False):
            lists = Adjacency(
                indptr[start : stop + 1] - indptr[start], indices[indptr[start] : indptr[stop]] - start
            )
            yield order[start:stop], Part(lists, self.weights[order[start:stop]], upper)

    @cached_property
    def _components(self) -> tuple[NDArray[np.int64], list[int], list[int]]:
        """The vertices component by component, where each component starts, and its bound."""
        n, (indptr, indices) = self.adjacency.n, self.adjacency
        if not n:
            return np.empty(0, np.int64), [], []
        matrix = csr_array((np.ones(len(indices)), indices, indptr), shape=(n, n))
        labels = connected_components(matrix, connection="strong")[1]  # That spares a transposition.
        sizes = np.bincount(labels)
        order = np.lexsort((labels, sizes[labels]))
        offsets = [0, *np.cumsum(np.sort(sizes)).tolist()]
        totals, flows = (np.add.reduceat(each[order], offsets[:-1]) for each in (self.weights, self._outflow))
        return order, offsets, (totals - flows + flows // 2).tolist()

    def _apply_rules(self, deadline: Deadline) -> None:
        applied = apply_rules(self.adjacency, self.weights, deadline)
        kept = applied.weights > 0
        if not kept.all():
            renamed = np.cumsum(kept, dtype=np.int32) - np.int32(1)
            self.adjacency = Adjacency.from_edges(int(kept.sum()), renamed[applied.edges])
            self.weights = applied.weights[kept]
            self._outflow = np.zeros_like(self.weights)
            self.banked += applied.banked
            self._steps.append(_Step(kept, applied=applied._replace(edges=applied.edges[:0].copy())))

    def _apply_lp(self, deadline: Deadline) -> None:
        n = self.adjacency.n
        dense = len(self.adjacency.indices) > n * max(_LP_DEGREE, _LP_DENSITY * n)
        if dense or np.array_equal(self._outflow, self.weights):
            return
        doubled, self._outflow = relax(self.adjacency, self.weights, deadline)
        if (doubled != 1).any():
            kept, taken = doubled == 1, doubled == 2
            self.banked += int(self.weights[taken].sum())
            self.adjacency = self.adjacency.induced(np.flatnonzero(kept))
            self.weights = self._outflow = self.weights[kept]  # x = ½ solves the LP of the rest.
            self._steps.append(_Step(kept, taken))
