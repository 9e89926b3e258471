"""A separator, a heuristic and a branching rule for SCIP that are plain functions of arrays.

SCIP cannot pass an exception on, and would go on as if the callback had found nothing. So each callback keeps
what it raises and stops the search, and `check` raises it before anything of that search is believed.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from numpy.typing import NDArray
from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT

from raystab.solvers._lp.rows import Rows

Vector = NDArray[np.float64]


class Node(NamedTuple):
    """The columns that are fixed at 1, those that are not fixed, and the best solution's."""

    taken: NDArray[np.bool_]
    free: NDArray[np.bool_]
    best: NDArray[np.bool_]


class OpenNode(NamedTuple):
    """A bound in SCIP's own units, and the columns that are fixed, each with whether it is at 1."""

    value: float
    fixings: tuple[tuple[int, bool], ...]


class Plugins:
    """For a model without presolving, whose columns are `columns`."""

    def __init__(self, model: Any, columns: list[Any]) -> None:
        self._model, self._originals = model, columns
        self._columns: list[Any] = []
        self._error: BaseException | None = None
        # Dual reductions fix columns on the grounds that some optimum survives, which cuts need not respect.
        model.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": True})
        model.setParams({"presolving/maxrestarts": 0, "nodeselection/bfs/stdpriority": 10**6})

    def check(self) -> None:
        if self._error is not None:
            raise self._error

    def add_separator(self, separate: Callable[[Vector], Rows], rounds: int, every: int) -> None:
        """`separate` gives globally valid cuts. It is called at every so many levels of the tree."""

        def run() -> Any:
            found = separate(self._solution())
            values, indices = found.matrix.data.tolist(), found.matrix.indices.tolist()
            for start, stop, rhs in zip(
                found.matrix.indptr, found.matrix.indptr[1:], found.rhs.tolist(), strict=False
            ):
                row = self._model.createEmptyRowSepa(plugin, lhs=None, rhs=rhs, local=False, removable=True)
                self._model.cacheRowExtensions(row)
                for index, value in zip(indices[start:stop], values[start:stop], strict=True):
                    self._model.addVarToRow(row, self._columns[index], value)
                self._model.flushRowExtensions(row)
                self._model.addPoolCut(row)
                infeasible = self._model.addCut(row)
                self._model.releaseRow(row)
                if infeasible:
                    return SCIP_RESULT.CUTOFF
            return SCIP_RESULT.SEPARATED if found.size else SCIP_RESULT.DIDNOTFIND

        plugin = self._plugin(pyscipopt.Sepa, {"sepaexeclp": run})
        self._model.includeSepa(
            plugin, "raystab", "stable set cuts", priority=-1, freq=every, maxbounddist=1.0
        )
        self._model.setParams({"separating/maxrounds": rounds, "separating/raystab/expbackoff": 1})

    def add_heuristic(self, find: Callable[[Vector], NDArray[np.int64] | None]) -> None:
        """`find` gives the columns of a solution, if it has one that is worth offering."""

        def run() -> Any:
            if (chosen := find(self._solution())) is None:
                return SCIP_RESULT.DIDNOTFIND
            solution = self._model.createOrigSol(plugin)
            for index in chosen.tolist():
                self._model.setSolVal(solution, self._originals[index], 1.0)
            return (
                SCIP_RESULT.FOUNDSOL
                if self._model.trySol(solution, printreason=False)
                else SCIP_RESULT.DIDNOTFIND
            )

        plugin = self._plugin(pyscipopt.Heur, {"heurexec": run})
        self._model.includeHeur(plugin, "raystab", "rounding", "R", timingmask=SCIP_HEURTIMING.AFTERLPNODE)

    def add_branching(self, choose: Callable[[Node], NDArray[np.int64] | None]) -> None:
        """`choose` gives free columns of which a better solution has one, or None to leave the node to SCIP.

        Each becomes a child, in which it is 1 and the earlier ones are 0.
        """

        def run() -> Any:
            model, best = self._model, self._model.getBestSol()
            taken = np.array([column.getLbLocal() > 0.5 for column in self._columns])
            allowed = np.array([column.getUbLocal() > 0.5 for column in self._columns])
            chosen = choose(
                Node(taken, allowed & ~taken, np.array([best[each] > 0.5 for each in self._originals]))
            )
            if chosen is None:
                return SCIP_RESULT.DIDNOTRUN
            columns = [self._columns[index] for index in chosen.tolist()]
            for place, column in enumerate(columns):
                child = model.createChild(-place, model.getLocalEstimate())
                model.chgVarLbNode(child, column, 1.0)
                for earlier in columns[:place]:
                    model.chgVarUbNode(child, earlier, 0.0)
            return SCIP_RESULT.BRANCHED if columns else SCIP_RESULT.CUTOFF

        self._include_branching("raystab", run, priority=10**7, on_any_solution=False)

    def _include_branching(
        self, name: str, run: Callable[[], Any], priority: int, on_any_solution: bool
    ) -> None:
        otherwise = run if on_any_solution else lambda: SCIP_RESULT.DIDNOTRUN
        callbacks = {"branchexeclp": run, "branchexecps": otherwise, "branchexecext": otherwise}
        plugin = self._plugin(pyscipopt.Branchrule, callbacks)
        self._model.includeBranchrule(plugin, name, name, priority=priority, maxdepth=-1, maxbounddist=1.0)

    def add_first_branching(self, nodes: Sequence[OpenNode]) -> Callable[[], bool]:
        """Make these the root's children, so that only they are searched. Give a test of whether they are."""
        made = []

        def run() -> Any:
            model = self._model
            if model.getDepth() > 0:
                return SCIP_RESULT.DIDNOTRUN
            fixed = [None if c.getLbLocal() < c.getUbLocal() else c.getLbLocal() > 0.5 for c in self._columns]
            # What the root has fixed holds for every better solution.
            possible = [node for node in nodes if all(fixed[k] in (None, one) for k, one in node.fixings)]
            for node in possible:
                child = model.createChild(0, -node.value)
                model.updateNodeLowerbound(child, -node.value)
                for index, one in node.fixings:
                    if fixed[index] is None:
                        (model.chgVarLbNode if one else model.chgVarUbNode)(child, self._columns[index], one)
            made.append(True)
            return SCIP_RESULT.BRANCHED if possible else SCIP_RESULT.CUTOFF

        self._include_branching("first", run, priority=10**8, on_any_solution=True)
        return lambda: bool(made)

    def open_nodes(self) -> list[OpenNode]:
        """The nodes that are left, when the search has stopped between two."""
        columns = [self._model.getTransformedVar(each) for each in self._originals]
        places = {column.ptr(): index for index, column in enumerate(columns)}
        known: dict[int, tuple[tuple[int, bool], ...]] = {}

        def fixings(node: Any) -> tuple[tuple[int, bool], ...]:
            path = []
            while node is not None and node.getNumber() not in known:
                path.append(node)
                node = node.getParent()
            found = () if node is None else known[node.getNumber()]
            for step in reversed(path):
                changed, values, _ = step.getParentBranchings() or ((), (), ())
                found += tuple(
                    (places[c.ptr()], value > 0.5) for c, value in zip(changed, values, strict=True)
                )
                known[step.getNumber()] = found
            return found

        leaves = (node for group in self._model.getOpenNodes() for node in group)
        return [OpenNode(-node.getLowerbound(), fixings(node)) for node in leaves]

    def _solution(self) -> Vector:
        return np.clip([column.getLPSol() for column in self._columns], 0, 1)

    def _plugin(self, base: type, callbacks: dict[str, Callable[[], Any]]) -> Any:
        def guarded(run: Callable[[], Any]) -> Callable[..., dict[str, Any]]:
            def callback(*_: Any) -> dict[str, Any]:
                try:
                    if self._error is None:
                        self._columns = self._columns or [
                            self._model.getTransformedVar(each) for each in self._originals
                        ]
                        return {"result": run()}
                except BaseException as error:
                    self._error = error
                    self._model.interruptSolve()
                return {"result": SCIP_RESULT.DIDNOTRUN}

            return callback

        return type(base.__name__, (base,), {name: guarded(run) for name, run in callbacks.items()})()
