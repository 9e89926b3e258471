"""SCIP, for 0-1 packing models."""

import math
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from raystab._core.deadline import Deadline
from raystab._core.threads import IMPORTING
from raystab.solvers._mip.scip import add_rows, new_model, optimize

# SCIP's tolerances are absolute, 1e-6 at most. Larger weights are scaled down to this many bits, where
# those tolerances are negligible and floats still resolve them.
_WEIGHT_BITS = 20
# The relative margin that is added to SCIP's dual bound, for rounding errors.
_RELATIVE_MARGIN = 1e-10
# The margin that is added to SCIP's dual bound for each column. It is SCIP's tolerance on a column's value.
_COLUMN_MARGIN = 1e-6
# SCIP's separators that are switched off, because they are slow and made for rows with continuous columns.
_IDLE_SEPARATORS = ("aggregation", "cmir", "flowcover", "knapsackcover", "mcf")
# User cuts are separated at the depths of the tree that are multiples of this number.
_USER_CUT_DEPTHS = 5


class Packed(NamedTuple):
    """The state of a SCIP solve of a 0-1 packing model: its best solution, upper bound and node count.

    `columns` lists the variables at 1 in the best solution. `columns` and `upper` are None until SCIP has a
    solution and a bound. `finished` is False if SCIP stopped at a time or node limit.
    """

    columns: NDArray[np.int64] | None
    upper: int | None
    nodes: int
    finished: bool


class PackingModel:
    """Maximise ``weights @ x`` over 0-1 vectors with ``rows @ x <= limits``, on one thread.

    `rows` is a SciPy CSR array. All coefficients, limits and weights are nonnegative integers.

    SCIP computes in floating point, so its solutions are checked in integers, and a safety margin is added to
    its upper bound. If the weights sum to more than about 10^10, the margin exceeds 1, so a gap remains even
    when SCIP finishes. If the deadline passes while the model is built, the remaining rows are left out,
    which keeps the upper bound valid.
    """

    def __init__(
        self,
        rows: Any,
        limits: NDArray[np.int64],
        weights: NDArray[np.int64],
        seed: int = 0,
        deadline: Deadline | None = None,
    ) -> None:
        with IMPORTING:
            import pyscipopt

        self._rows, self._limits = rows, limits
        self._shift = max(0, int(weights.max(initial=0)).bit_length() - _WEIGHT_BITS)
        self._model = model = new_model(seed)
        # Scaling would move the objective away from the range for which the margin was chosen.
        model.setParam("misc/scaleobj", False)
        # Callers supply a good incumbent, so SCIP's slow heuristics are not needed.
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
        model.setParams({f"separating/{name}/freq": -1 for name in _IDLE_SEPARATORS})
        costs = np.ldexp(weights.astype(np.float64), -self._shift).tolist()
        self._columns = [model.addVar(vtype="B", obj=cost) for cost in costs]
        add_rows(model, self._columns, rows, limits, deadline)

    def prioritize(self, priorities: NDArray[np.int64]) -> None:
        """Set each variable's branching priority. SCIP branches on fractional ones of high priority first."""
        for column, priority in zip(self._columns, priorities.tolist(), strict=True):
            self._model.chgVarBranchPriority(column, priority)

    def add_user_cuts(self, rows: Any, limits: NDArray[np.int64], deadline: Deadline | None = None) -> None:
        """Add valid inequalities as user cuts, which enter a node's relaxation only if they are violated."""
        flags = {"initial": False, "enforce": False, "check": False, "propagate": False, "removable": True}
        add_rows(self._model, self._columns, rows, limits, deadline, **flags)
        if len(limits):
            self._model.setParam("constraints/setppc/sepafreq", _USER_CUT_DEPTHS)

    def separate_at_every_node(self) -> None:
        """Tune SCIP for a model with dense user cuts: look for violated user cuts at every node.

        SCIP also keeps the cuts as linear constraints, and does not convert them to knapsack constraints.
        """
        self._model.setParams(
            {
                "constraints/linear/upgrade/knapsack": False,
                "constraints/linear/sepafreq": 1,
                "constraints/linear/maxrounds": 2,
                "constraints/setppc/sepafreq": 1,
            }
        )

    def add_ball(self, matrix: NDArray[np.float64], centre: NDArray[np.float64]) -> None:
        """Add the constraint ``‖matrix @ x − centre‖ ≤ 1`` to the model.

        The radius is enlarged slightly, so that rounding errors do not cut off solutions on the boundary.
        """
        with IMPORTING:
            from pyscipopt import quicksum

        # Continuous images keep the constraint convex. SCIP would turn products of 0-1 columns linear.
        images = [self._model.addVar(lb=-1.001, ub=1.001) for _ in centre]
        rows = sparse.hstack([sparse.csr_array(matrix), -sparse.eye_array(len(centre))], format="csr")
        add_rows(self._model, self._columns + images, rows, centre, None, least=centre)
        self._model.addCons(quicksum(image * image for image in images) <= 1 + 1e-4)

    def disable_heuristics(self) -> None:
        with IMPORTING:
            import pyscipopt

        self._model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)

    def disable_presolving(self) -> None:
        with IMPORTING:
            import pyscipopt

        self._model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)

    def branch_only(self, *, zero_half: bool = True) -> None:
        """Make SCIP's nodes cheap, by turning off strong branching, conflict analysis and its own separators.

        User cuts are still separated. If `zero_half` is set, so are zero-half cuts, but only at the root
        node.
        """
        model = self._model
        separators = [name for name in model.getParams() if re.fullmatch(r"separating/\w+/freq", name)]
        model.setParams(dict.fromkeys(separators, -1) | {"separating/zerohalf/freq": 0 if zero_half else -1})
        model.setParams({f"constraints/{kind}/sepafreq": -1 for kind in ("linear", "knapsack", "logicor")})
        model.setParams({"branching/pscost/priority": 10**6, "conflict/enable": False})

    def suggest(self, columns: NDArray[np.int64]) -> None:
        """Give SCIP the solution in which `columns` are 1, as a candidate incumbent."""
        solution = self._model.createOrigSol()
        for column in columns.tolist():
            self._model.setSolVal(solution, self._columns[column], 1.0)
        if self._model.getStageName() == "PROBLEM":
            self._model.addSol(solution)
        else:
            self._model.trySol(solution, printreason=False)

    def solve(self, deadline: Deadline, node_limit: int | None = None) -> Packed:
        """Start or resume the solve, until the deadline or until all calls total `node_limit` nodes."""
        model = self._model
        model.setParam("limits/totalnodes", -1 if node_limit is None else node_limit)
        optimize(model, deadline)
        finished = model.getStatus() not in ("timelimit", "totalnodelimit")
        return Packed(self._solution(), self._upper(), model.getNTotalNodes(), finished)

    def solve_root(self, deadline: Deadline) -> Iterator[int | None]:
        """Solve the root node, and yield the upper bound after each round of cuts.

        None is yielded while SCIP has no bound yet.
        """
        with IMPORTING:
            from raystab.solvers._mip.rounds import root_rounds

        self._model.setParam("limits/totalnodes", 1)
        for _ in root_rounds(self._model, deadline):
            yield self._upper()

    def iterations(self) -> int:
        """Return the simplex iterations of all solves so far, strong branching included."""
        if self._model.getStageName() not in ("SOLVING", "SOLVED"):
            return 0
        return int(self._model.getNLPIterations() + self._model.getNStrongbranchLPIterations())

    def _solution(self) -> NDArray[np.int64] | None:
        if not self._model.getNSols():
            return None
        best = self._model.getBestSol()
        x = np.array([best[column] > 0.5 for column in self._columns], np.int64)
        return np.flatnonzero(x) if (self._rows @ x <= self._limits).all() else None

    def _upper(self) -> int | None:
        dual = self._model.getDualbound()
        if self._model.isInfinity(abs(dual)):
            return None
        padded = dual * (1 + _RELATIVE_MARGIN) + _COLUMN_MARGIN * len(self._columns)
        return math.floor(Fraction(padded) * 2**self._shift)


def write_model(
    path: Path,
    rows: Any,
    limits: NDArray[np.int64],
    weights: NDArray[Any],
    names: Iterable[str],
    *,
    relax: bool,
) -> None:
    """Write a packing model or its LP relaxation to a file, in the format that the path's suffix names.

    Weights are written to 15 digits.
    """
    model = new_model(0)
    kind, costs = "C" if relax else "B", weights.tolist()
    columns = [model.addVar(name, kind, ub=1, obj=cost) for name, cost in zip(names, costs, strict=True)]
    add_rows(model, columns, rows, limits, None)
    # SCIP's own failure to write is a page of messages that do not name the cause.
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder, f"model{path.suffix.lower()}")
        model.writeProblem(str(written), verbose=False)
        shutil.copyfile(written, path)
