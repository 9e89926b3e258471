"""Shrink a graph to the parts that need a search, and carry their stable sets back."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._core.deadline import Deadline
from raystab.graphs._adjacency import Adjacency
from raystab.solvers._reductions.components import component_labels
from raystab.solvers._reductions.half_integral import relax
from raystab.solvers._reductions.log import CROWN
from raystab.solvers._reductions.rules import EXPLAINED, Applied, Rules, apply_rules
from raystab.solvers._reductions.struction import MOST_DEGREE

# The LP seldom decides anything in a dense graph, so it is solved only up to this density...
_LP_DENSITY = 0.1
# ...or up to this mean degree, at which it is cheap whatever the density.
_LP_DEGREE = 16
# Rounds stop once one removes less than this share of the vertices.
_LEAST_PROGRESS = 0.01
# The first stage adds no edges. The bolder ones trade vertices for edges, which can hide a graph's cliques...
_GENTLE = Rules(edge_price=0)
_BOLD = (Rules(), Rules(growth=4, patience=100_000), Rules(growth=32, patience=100_000))
# ...so they are undone unless vertices and edges together get fewer, and end if those grow this much.
_MOST_SWELLING = 1.5
_NO_GRAPH = Adjacency(np.zeros(1, np.int64), np.empty(0, np.int32))


class Part(NamedTuple):
    """A graph with positive weights, and a bound on its stable sets that took no search."""

    adjacency: Adjacency
    weights: NDArray[np.int64]
    upper: int


class Reduction:
    """A smaller graph whose best stable set, `banked` heavier, is the given one's. Weights are positive.

    Args:
        bold: Whether the rules may add edges. That helps a search, but leaves a relaxation another graph.
        explained: Whether to keep to the rules that `explain` can give reasons for.
    """

    def __init__(
        self,
        adjacency: Adjacency,
        weights: NDArray[np.int64],
        deadline: Deadline,
        *,
        bold: bool = True,
        explained: bool = False,
    ) -> None:
        self.adjacency, self.weights, self.banked = adjacency, weights, 0
        self._given_weights, self._explained = weights, explained
        self._crowns: dict[int, NDArray[np.int64]] = {}  # By the number of the step that each leads to.
        self._steps: list[Applied] = []
        self._outflow = np.zeros_like(weights)  # As in `Relaxed`, for what is left.
        self._deadline = deadline
        self._relaxed_at = math.inf  # How many vertices the last LP left open.
        self._run_stage(_GENTLE)
        gentle, steps, size = (
            (self.adjacency, self.weights, self.banked, self._outflow),
            self._steps[:],
            self._size(),
        )
        for rules in _BOLD if bold else ():
            if (
                self._size() <= _MOST_SWELLING * size
                and (np.diff(self.adjacency.indptr) <= MOST_DEGREE).any()
            ):
                self._run_stage(rules)
        if self._size() >= size:
            (self.adjacency, self.weights, self.banked, self._outflow), self._steps = gentle, steps

    def lift(self, inside: NDArray[np.bool_]) -> tuple[NDArray[np.int64], int]:
        """The given graph's stable set and its weight, for one of the smaller graph that `inside` marks."""
        for step in reversed(self._steps):
            inside = step.lift(inside)
        return np.flatnonzero(inside), int(self._given_weights[inside].sum())

    def project(self, vertices: NDArray[np.int64]) -> NDArray[np.int64]:
        """A stable set of the smaller graph that keeps what it can of one of the given graph."""
        if not len(vertices):
            return vertices
        inside = np.zeros(len(self._given_weights), np.bool_)
        inside[vertices] = True
        for step in self._steps:
            inside = step.project(inside)
        edges = self.adjacency.edges()
        inside[edges[inside[edges].all(axis=1), 0]] = False
        return np.flatnonzero(inside)

    def explain(self) -> NDArray[np.int64]:
        """The steps from which a checker rebuilds the smaller graph."""
        parts = [np.empty(0, np.int64)]
        for number, step in enumerate(self._steps):
            if (crown := self._crowns.get(number)) is not None:
                parts.append(np.append([CROWN, crown.size], crown))
            parts.append(step.remarks())
        return np.concatenate(parts)

    def is_trivial(self) -> bool:
        return not self._steps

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
        if not self.adjacency.n:
            return np.empty(0, np.int64), [], []
        if self._suits_lp() and not self._outflow.any():
            self._outflow = relax(self.adjacency, self.weights, self._deadline).outflow
        labels = component_labels(self.adjacency)[1]
        sizes = np.bincount(labels)
        order = np.lexsort((labels, sizes[labels]))
        offsets = [0, *np.cumsum(np.sort(sizes)).tolist()]
        totals, flows = (np.add.reduceat(each[order], offsets[:-1]) for each in (self.weights, self._outflow))
        return order, offsets, (totals - flows + flows // 2).tolist()

    def _size(self) -> int:
        return self.adjacency.n + len(self.adjacency.indices) // 2

    def _run_stage(self, rules: Rules) -> None:
        rules = rules._replace(chosen=EXPLAINED) if self._explained else rules
        while self.adjacency.n and not self._deadline.expired():
            before = self.adjacency.n
            self._apply(rules, self.weights, everywhere=True)
            # The LP costs far more than the rules, and finds little until they have changed the graph again.
            if self.adjacency.n <= (1 - _LEAST_PROGRESS) * self._relaxed_at:
                self._apply_lp(rules)
            if self.adjacency.n > (1 - _LEAST_PROGRESS) * before:
                break

    def _apply(self, rules: Rules, weights: NDArray[np.int64], *, everywhere: bool) -> None:
        step = apply_rules(self.adjacency, weights, rules, self._deadline, everywhere=everywhere)
        if len(step.log) or step.adjacency.n < self.adjacency.n:
            self.adjacency, self.weights, self.banked = (
                step.adjacency,
                step.weights,
                self.banked + step.banked,
            )
            self._outflow = np.zeros_like(self.weights)
            self._steps.append(step._replace(adjacency=_NO_GRAPH))

    def _apply_lp(self, rules: Rules) -> None:
        """The vertices at 0 are dropped, and the rules then take those at 1."""
        if not self._suits_lp():
            return
        crown: list[NDArray[np.int64]] | None = [] if self._explained else None
        doubled, self._outflow = relax(self.adjacency, self.weights, self._deadline, crown)
        self._relaxed_at = int(np.count_nonzero(doubled == 1))
        if not doubled.all():
            self._crowns |= {len(self._steps): crown[0]} if crown else {}
            self._apply(rules, self.weights * (doubled > 0), everywhere=False)

    def _suits_lp(self) -> bool:
        n = self.adjacency.n
        return 0 < len(self.adjacency.indices) <= n * max(_LP_DEGREE, _LP_DENSITY * n)
