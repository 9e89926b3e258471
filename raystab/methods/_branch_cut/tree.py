"""SCIP's search below the root, with raystab's separators, heuristics and branching as plug-ins."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._core.deadline import Deadline
from raystab.cuts._balas_yu import branching_vertices, rank_rows
from raystab.cuts._separators.table import Family
from raystab.graphs._graph import Graph
from raystab.methods._branch_cut.incumbent import Incumbent
from raystab.methods._branch_cut.root import Root
from raystab.relaxations._branch_and_cut import Solved, branch_and_cut
from raystab.relaxations._cascade import Cascade
from raystab.solvers._lp.rows import Rows
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._mip.plugins import Node, Plugins

Branching = Literal["balas-yu", "variable"]

# Rounds of separation at a node. A cut must repay its time within that node's subtree, so they are few.
_NODE_ROUNDS = 3
# Balas–Yu branching scans all rank inequalities at each node, so only the newest are kept.
_MOST_RANK_ROWS = 5000
# SCIP's tolerances are relative to a row's size, so a user's larger coefficients are rounded down to this.
_LARGEST = 10_000


class TreeModel(NamedTuple):
    """What the tree takes from the root: the cliques of the model, the cuts, and which of those bind."""

    graph: Graph
    cover: Rows
    rows: Rows
    binding: NDArray[np.bool_]
    families: Sequence[Family]
    branching: Branching


def tree_model(root: Root, families: Sequence[Family], branching: Branching) -> TreeModel:
    rows = root.pool.program.rows
    binding = rows.slacks(root.relaxation.x) < 1e-6 * np.maximum(rows.rhs, 1)
    return TreeModel(root.graph, root.pool.cover, rows, binding, families, branching)


def search_tree(root: Root, model: TreeModel) -> Solved:
    """Search by best bound from the root's rows and its best set, in this process."""
    set_up = TreeRules(model, root.cascade, root.incumbent, root.context.deadline).set_up
    start, upper = root.incumbent.vertices, root.relaxation.bound
    return branch_and_cut(root.graph, root.context, model.cover, set_up, start, upper, lazy=True)


class TreeRules:
    plugins: Plugins

    def __init__(self, model: TreeModel, cascade: Cascade, incumbent: Incumbent, deadline: Deadline) -> None:
        self._model, self._cascade, self._incumbent, self._deadline = model, cascade, incumbent, deadline
        self._adjacency = model.graph.to_numpy()
        self._known = Rows.stack([model.cover, model.rows])
        self._ranks = rank_rows(model.rows)
        self._inherited: list[Rows] = []
        self.found = [Rows.none(model.graph.n)]

    def inherit(self, cuts: Rows) -> None:
        """Put the cuts from other parts of the tree in the pool, and do not separate them again."""
        self._cascade.remember(cuts)
        self._inherited = [cuts]

    def set_up(self, scip: PackingModel) -> None:
        """The root's binding rows start the first linear program, and its other rows wait in a pool."""
        graph, _, rows, binding, families, branching = self._model
        scip.branch_only(zero_half=False)
        scip.disable_presolving()
        scip.disable_heuristics()
        scip.prioritize(graph.degrees)
        scip.add_user_cuts(*rows.select(binding).scaled_to(_LARGEST), self._deadline, initial=True)
        scip.add_user_cuts(*rows.select(~binding).scaled_to(_LARGEST), self._deadline)
        scip.check_dense_cuts()
        self.plugins = scip.plug_in()
        self.plugins.add_heuristic(self._incumbent.improve)
        if families:
            self.plugins.add_separator(self._separate, rounds=_NODE_ROUNDS, every=1)
        if branching == "balas-yu":
            self.plugins.add_branching(self._balas_yu)

    def _separate(self, x: NDArray[np.float64]) -> Rows:
        self.found.append(self._cascade.separate(self._model.families, x, self._known))
        found, self._inherited = Rows.stack([*self._inherited, self.found[-1]]).scaled_to(_LARGEST), []
        if found.size and self._model.branching == "balas-yu":
            self._ranks = Rows.stack([rank_rows(found), self._ranks]).select(slice(_MOST_RANK_ROWS))
        return found

    def _balas_yu(self, node: Node) -> NDArray[np.int64] | None:
        weights = self._model.graph.weights
        room = int(weights[node.best].sum()) - int(weights[node.taken].sum())
        if room < 0:
            return None
        free = node.free & ~self._adjacency[node.taken].any(axis=0)
        return branching_vertices(self._adjacency, weights, free, self._ranks, room)
