"""SCIP's search below the root, with raystab's separators, heuristics and branching as plug-ins."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from raystab.cuts._balas_yu import branching_vertices, rank_rows
from raystab.cuts._separators.table import Family
from raystab.methods._branch_cut.root import Root
from raystab.methods._shared.scip_solve import Solved, branch_and_cut
from raystab.solvers._lp.rows import Rows
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._mip.plugins import Node

Branching = Literal["balas-yu", "variable"]

# Rounds of separation at a node. A cut must repay its time within that node's subtree, so they are few.
_NODE_ROUNDS = 3
# Balas–Yu branching scans all rank inequalities at each node, so only the newest are kept.
_MOST_RANK_ROWS = 5000
# SCIP's tolerances are relative to a row's size, so a user's larger coefficients are rounded down to this.
_LARGEST = 10_000


def search_tree(root: Root, families: Sequence[Family], branching: Branching) -> Solved:
    """Search by best bound from the root's rows and its best set."""
    set_up = _Tree(root, families, branching).set_up
    start, upper = root.incumbent.vertices, root.relaxation.bound
    return branch_and_cut(root.graph, root.context, root.pool.cover, set_up, start, upper, lazy=True)


class _Tree:
    def __init__(self, root: Root, families: Sequence[Family], branching: Branching) -> None:
        self._root, self._families, self._branching = root, families, branching
        self._adjacency = root.graph.to_numpy()
        self._root_rows = root.pool.program.rows
        self._known = Rows.stack([root.pool.cover, self._root_rows])
        self._ranks = rank_rows(self._root_rows)

    def set_up(self, scip: PackingModel) -> None:
        """The root's binding rows start the first linear program, and its other rows wait in a pool."""
        root, rows = self._root, self._root_rows
        binding = rows.slacks(root.relaxation.x) < 1e-6 * np.maximum(rows.rhs, 1)
        scip.branch_only(zero_half=False)
        scip.disable_presolving()
        scip.disable_heuristics()
        scip.prioritize(root.graph.degrees)
        scip.add_user_cuts(*rows.select(binding).scaled_to(_LARGEST), root.context.deadline, initial=True)
        scip.add_user_cuts(*rows.select(~binding).scaled_to(_LARGEST), root.context.deadline)
        scip.check_dense_cuts()
        plugins = scip.plug_in()
        plugins.add_heuristic(root.incumbent.improve)
        if self._families:
            plugins.add_separator(self._separate, rounds=_NODE_ROUNDS, every=1)
        if self._branching == "balas-yu":
            plugins.add_branching(self._balas_yu)

    def _separate(self, x: NDArray[np.float64]) -> Rows:
        found = self._root.cascade.separate(self._families, x, self._known).scaled_to(_LARGEST)
        if found.size and self._branching == "balas-yu":
            self._ranks = Rows.stack([rank_rows(found), self._ranks]).select(slice(_MOST_RANK_ROWS))
        return found

    def _balas_yu(self, node: Node) -> NDArray[np.int64] | None:
        weights = self._root.graph.weights
        room = int(weights[node.best].sum()) - int(weights[node.taken].sum())
        if room < 0:
            return None
        free = node.free & ~self._adjacency[node.taken].any(axis=0)
        return branching_vertices(self._adjacency, weights, free, self._ranks, room)
