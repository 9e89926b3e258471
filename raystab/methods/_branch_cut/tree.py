"""The heuristics, and SCIP's search below the root with raystab's plug-ins."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._context import Context
from raystab.cuts._balas_yu import branching_vertices, rank_rows
from raystab.graphs._graph import Graph, adjacency_of
from raystab.methods._shared.cascade import Cascade
from raystab.methods._shared.relaxation import Relaxation
from raystab.methods._shared.scip_solve import heuristic_set
from raystab.solvers._heuristics.exchange import round_and_exchange
from raystab.solvers._heuristics.local_search import tabu_search
from raystab.solvers._lp.rows import Rows
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._mip.plugins import Node

Branching = Literal["balas-yu", "variable"]

# The local search's work after each round at the root: about 10 ms, small beside the round.
_ROOT_TABU_WORK = 3_000_000
# Its work at each node, which must stay below the time of the node's linear program.
_NODE_TABU_WORK = 50_000
# Balas–Yu branching scans all rank inequalities at each node, so only the newest are kept.
_MOST_RANK_ROWS = 5000


class Search(NamedTuple):
    """The families for the tree, their rounds at a node, and every how many levels they are called."""

    families: tuple[str, ...]
    rounds: int
    every: int
    branching: Branching


class Incumbent:
    """The best stable set of a graph with positive whole weights."""

    def __init__(self, graph: Graph, context: Context, adjacency: NDArray[np.bool_]) -> None:
        self._graph, self._context, self._adjacency = graph, context, adjacency
        self._lists, self._rng = adjacency_of(graph), np.random.default_rng(context.seed)
        self.vertices, self.weight = np.empty(0, np.int64), 0
        self.offer(heuristic_set(graph, context))

    def offer(self, vertices: NDArray[np.int64]) -> bool:
        if better := (weight := int(self._graph.weights[vertices].sum())) > self.weight:
            self.vertices, self.weight = vertices, weight
            self._context.report(vertices=vertices.tolist())
        return better

    def improve(self, x: NDArray[np.float64], *, root: bool = False) -> NDArray[np.int64] | None:
        """Round x, exchange, and search on from there. Give the set if it is the best so far."""
        weights, work = (
            self._graph.weights,
            min(_ROOT_TABU_WORK if root else _NODE_TABU_WORK, 100 * len(x) ** 2),
        )
        start = round_and_exchange(self._adjacency, weights, x)
        found = tabu_search(self._lists, weights, start, int(self._rng.integers(2**62)), work).vertices
        return self.vertices if self.offer(start) | self.offer(found) else None


def set_up(
    graph: Graph,
    context: Context,
    relaxation: Relaxation,
    cascade: Cascade,
    incumbent: Incumbent,
    search: Search,
    scip: PackingModel,
) -> None:
    """The root's binding rows start the first linear program, and its other rows wait in a pool."""
    rows, x = relaxation.program.rows, relaxation.program.x
    binding = rows.slacks(x) < 1e-6 * np.maximum(rows.rhs, 1)
    scip.branch_only(zero_half=False)
    scip.disable_presolving()
    scip.disable_heuristics()
    scip.prioritize(graph.degrees)
    scip.add_user_cuts(*rows.select(binding), context.deadline, initial=True)
    scip.add_user_cuts(*rows.select(~binding), context.deadline)
    scip.check_dense_cuts()
    plugins = scip.plug_in()
    plugins.add_heuristic(incumbent.improve)
    known = Rows.stack([relaxation.cover, rows])
    ranks = [rank_rows(rows)]

    def separate(point: NDArray[np.float64]) -> Rows:
        found = cascade.separate(search.families, point, known).rows()
        if found.size and search.branching == "balas-yu":
            ranks[0] = Rows.stack([rank_rows(found), ranks[0]]).select(slice(_MOST_RANK_ROWS))
        return found

    def choose(node: Node) -> NDArray[np.int64] | None:
        room = int(graph.weights[node.best].sum()) - int(graph.weights[node.taken].sum())
        free = node.free & ~cascade.adjacency[node.taken].any(axis=0)
        return (
            branching_vertices(cascade.adjacency, graph.weights, free, ranks[0], room) if room >= 0 else None
        )

    if search.families:
        plugins.add_separator(separate, search.rounds, search.every)
    if search.branching == "balas-yu":
        plugins.add_branching(choose)
