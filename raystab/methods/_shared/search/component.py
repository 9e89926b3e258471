"""How one connected graph is solved: by the bitset search, or by SCIP where LP bounds do better."""

import math
from collections.abc import Iterator

import numpy as np

from raystab._errors import warn
from raystab.methods._shared.search.branching import FIRST_WORK, Branching
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.local import least_tabu_work, search_locally
from raystab.solvers._exact.tree import MAX_VERTICES
from raystab.solvers._heuristics.local_search import tabu_search
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._mip.sparse_cover import sparse_clique_cover
from raystab.solvers._reductions.reduction import Part
from raystab.solvers._work import WORK_PER_SECOND
from raystab.tasks._subtrees import Searched

# The bitset search is left out of a graph with more vertices than this, where its nodes are slow...
_SPARSE_VERTICES = 3000
# ...and a lower density than this, where its clique covers bound poorly.
_SPARSE_DENSITY = 0.01
# SCIP is tried below this density, where linear programs are at their best...
_SCIP_DENSITY = 0.08
# ...once the upper bound is within this factor of the best set. It does not close wider gaps.
_SCIP_GAP = 1.35
# The turns after which it is tried (about 0.3 s and 20 s of search), and for how many seconds.
_SCIP_TRIALS = {5: 2.0, 8: 5.0}
# It keeps the graph if that makes the gap this many times smaller.
_SCIP_ADVANTAGE = 2
# The most edges of which SCIP gets a model, for the sake of memory.
_SCIP_EDGES = 500_000
# How fast a model is built, on the low side.
_SCIP_EDGES_PER_SECOND = 50_000


def prove(part: Part, best: Best, effort: Effort) -> Iterator[None]:
    """Close the gap in ever longer turns, and yield after each. The caller stops when the effort is spent."""
    n = part.adjacency.n
    density = len(part.adjacency.indices) / n**2
    if n > MAX_VERTICES or (n > _SPARSE_VERTICES and density < _SPARSE_DENSITY):
        yield  # Let the other components have their first turn.
        yield from _prove_large(part, best, effort)
        return
    branching, turn = Branching(part, best, effort), 0
    while True:
        branching.run(FIRST_WORK * 4**turn)
        yield
        branching.review_order()
        sparse = density < _SCIP_DENSITY and best.cutoff < best.upper < _SCIP_GAP * best.cutoff
        if sparse and turn in _SCIP_TRIALS and _fits_scip(part, effort):
            gap, scip = best.upper - best.cutoff, _Scip(part, best, effort)
            scip.try_for(_SCIP_TRIALS[turn])
            if _SCIP_ADVANTAGE * (best.upper - best.cutoff) <= gap:
                yield from scip.finish()
            if scip.is_solved():
                return
        turn += 1


def _prove_large(part: Part, best: Best, effort: Effort) -> Iterator[None]:
    graph, deadline = Searched(part.adjacency, part.weights), effort.deadline
    if not _fits_scip(part, effort):
        if math.isinf(deadline.remaining()):
            warn(
                f"after reductions a component still has {part.adjacency.n} vertices, too many to prove a set"
                " best; it gets a local search and a bound"
            )
        search_locally(graph, best, effort, deadline)
        return
    work = int(min(20 * least_tabu_work(part.adjacency), deadline.remaining() * WORK_PER_SECOND / 4))
    tabu = tabu_search(part.adjacency, part.weights, best.vertices, effort.seed(), work)
    best.offer(tabu.vertices, tabu.weight)
    scip = _Scip(part, best, effort)
    scip.try_for(min(_SCIP_TRIALS.values()))
    if scip.is_solved():
        return
    yield
    # SCIP may not leave its root in time, and it is slow to find good sets in a large graph.
    search_locally(graph, best, effort, deadline.within(deadline.remaining() / 2))
    yield from scip.finish()


def _fits_scip(part: Part, effort: Effort) -> bool:
    """Whether a model can be held, and built well within the time."""
    edges = len(part.adjacency.indices) // 2
    return edges <= min(_SCIP_EDGES, _SCIP_EDGES_PER_SECOND * effort.deadline.remaining() / 2)


class _Scip:
    """A model of clique inequalities, whose sets and bounds go to `best`."""

    def __init__(self, part: Part, best: Best, effort: Effort) -> None:
        self._part, self._best, self._effort = part, best, effort
        self._build()

    def try_for(self, seconds: float) -> None:
        self._run(min(seconds, self._effort.deadline.remaining() / 2), self._effort.nodes_left())

    def finish(self) -> Iterator[None]:
        """Run to the end, in turns. They end between nodes, as SCIP stops cutting where time ran out."""
        deadline = self._effort.deadline
        if not self._finished and self._nodes <= 1 and _fits_scip(self._part, self._effort):
            self._build()
        elif not self._finished:
            self._model.suggest(self._best.vertices)
        turn = deadline.within(1.0)
        while not self._finished and not self.is_solved():
            self._run(deadline.remaining(), min(1 + self._nodes // 4, self._effort.nodes_left()))
            if turn.expired() or self._effort.is_spent():
                yield
                turn = deadline.within(4 * turn.elapsed())

    def _build(self) -> None:
        rows = sparse_clique_cover(self._part.adjacency)
        self._model = PackingModel(
            rows, np.ones(rows.shape[0], np.int64), self._part.weights, self._effort.seed()
        )
        self._model.suggest(self._best.vertices)
        self._nodes, self._finished = 0, False

    def _run(self, seconds: float, nodes: int) -> None:
        packed = self._model.solve(seconds, self._nodes + nodes)
        self._effort.stats["scip_nodes"] += packed.nodes - self._nodes
        self._nodes, self._finished = packed.nodes, packed.finished
        self._effort.keeper.save_if_due()
        if packed.columns is not None:
            self._best.offer(packed.columns, int(self._part.weights[packed.columns].sum()))
        # A bound under a known set is a numerical failure, so nothing more from this model is believed.
        if packed.upper is not None and packed.upper < self._best.lower:
            self._finished = True
        elif packed.upper is not None:
            self._best.cap(packed.upper)

    def is_solved(self) -> bool:
        """With huge whole weights SCIP's margin leaves a gap, which only the bitset search can close."""
        return self._best.upper - self._best.cutoff <= self._effort.tolerance * self._best.lower
