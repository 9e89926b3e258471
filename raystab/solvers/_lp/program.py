"""Linear programs over stable set inequalities, solved by HiGHS, with bounds that are proven."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from raystab._deadline import Deadline
from raystab._errors import RunError
from raystab._result import Certificate, Proof
from raystab._rounding import round_up

# Multipliers that are fractions with small denominators are exact on this grid, and so is their bound.
_SMALL_DENOMINATORS = 720_720


class Rows(NamedTuple):
    """The inequalities ``matrix @ x <= rhs``, with integer coefficients."""

    matrix: sparse.csr_array
    rhs: NDArray[np.int64]

    @staticmethod
    def none(columns: int) -> "Rows":
        return Rows(sparse.csr_array((0, columns), dtype=np.int64), np.zeros(0, np.int64))

    @staticmethod
    def from_dense(matrix: NDArray[np.int64], rhs: Any) -> "Rows":
        return Rows(sparse.csr_array(matrix), np.asarray(rhs, np.int64))

    @staticmethod
    def stack(parts: Sequence["Rows"]) -> "Rows":
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        return Rows(matrix, np.concatenate([part.rhs for part in parts]))

    def select(self, chosen: NDArray[Any] | slice) -> "Rows":
        return Rows(self.matrix[chosen], self.rhs[chosen])

    def slacks(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(self.rhs - self.matrix @ x)

    @property
    def size(self) -> int:
        return len(self.rhs)


class DualBound(NamedTuple):
    """A bound, and the multipliers of the rows that give it, as whole multiples of `unit`."""

    upper: float
    rows: Rows
    multipliers: NDArray[np.int64]
    unit: Fraction

    def certificate(self) -> Certificate:
        matrix = self.rows.matrix
        lhs = {
            "indptr": matrix.indptr,
            "indices": matrix.indices,
            "data": matrix.data,
            "columns": matrix.shape[1],
        }
        duals = {"multipliers": self.multipliers, "unit": str(self.unit)}
        return {"kind": "linear", **lhs, "rhs": self.rows.rhs, **duals}


class LinearProgram:
    """Maximise ``weights @ x`` over 0 ≤ x ≤ 1 and rows that come and go, each time from the last basis.

    Attributes:
        x, duals: The latest solution.
    """

    def __init__(self, weights: NDArray[Any]) -> None:
        n = len(weights)
        self._weights = np.maximum(weights, 0)
        # HiGHS's tolerances are absolute, so it sees weights near 1.
        self._exponent = math.frexp(self._weights.max(initial=0))[1] - 1
        self.rows = Rows.none(n)
        self.x = (self._weights > 0).astype(np.float64)
        self.duals = np.zeros(0)
        self.iterations = self.solves = 0
        self._best = dual_bound(self.rows, self._weights, self.duals)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(n, np.zeros(n), self.x)
        costs = np.ldexp(self._weights.astype(np.float64), -self._exponent)
        self._highs.changeColsCost(n, np.arange(n, dtype=np.int32), costs)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def add(self, rows: Rows) -> None:
        matrix = rows.matrix
        no_lower = np.full(rows.size, -highspy.kHighsInf)
        scales = _row_scales(rows)
        self._highs.addRows(
            rows.size,
            no_lower,
            rows.rhs * scales,
            matrix.nnz,
            matrix.indptr,
            matrix.indices,
            matrix.data * np.repeat(scales, np.diff(matrix.indptr)),
        )
        self.rows = Rows.stack([self.rows, rows])
        self.duals = np.append(self.duals, np.zeros(rows.size))

    def remove(self, dropped: NDArray[np.bool_]) -> None:
        """Drop rows. The basis survives if all of them are slack."""
        indices = np.flatnonzero(dropped).astype(np.int32)
        self._highs.deleteRows(len(indices), indices)
        self.rows, self.duals = self.rows.select(~dropped), self.duals[~dropped]

    def slacks(self) -> NDArray[np.float64]:
        return self.rows.slacks(self.x)

    def solve(self, deadline: Deadline) -> bool:
        """Whether the optimum was reached before the deadline. The bound may improve either way."""
        if self.rows.size == 0:
            return True
        if deadline.expired():
            return False
        # With no basis to start from, the interior point method and crossover are several times as fast.
        cold = not self._highs.getBasis().valid
        for solver in ("ipm", "simplex") if cold else ("simplex",):
            self._highs.setOptionValue("solver", solver)
            # HiGHS counts its limit from the first solve.
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + deadline.remaining())
            self._highs.run()
            status, solution = self._highs.getModelStatus(), self._highs.getSolution()
            if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
                break
        else:
            raise RunError(f"HiGHS failed on a linear program: {self._highs.modelStatusToString(status)}")
        self.solves += 1
        self.iterations += self._highs.getInfo().simplex_iteration_count
        if solution.value_valid:
            self.x = np.clip(solution.col_value, 0, 1)
        if solution.dual_valid:
            duals = np.maximum(np.nan_to_num(solution.row_dual), 0) * _row_scales(self.rows)
            self.duals = np.ldexp(duals, self._exponent)
            if (found := dual_bound(self.rows, self._weights, self.duals)).upper < self.bound:
                self._best = found
        return bool(status == highspy.HighsModelStatus.kOptimal)

    def basis(self) -> tuple[NDArray[np.int64], NDArray[np.int64]] | None:
        """The rows that the basis holds tight and as many basic columns, or None if there is no basis."""
        basis = self._highs.getBasis()
        if not basis.valid:
            return None
        basic = highspy.HighsBasisStatus.kBasic
        rows = np.flatnonzero([status != basic for status in basis.row_status])
        columns = np.flatnonzero([status == basic for status in basis.col_status])
        return (rows, columns) if len(rows) == len(columns) else None

    @property
    def bound(self) -> float:
        """The least proven bound of any solve so far. It is valid whatever became of the rows since."""
        return self._best.upper

    def proof(self) -> Proof:
        return Proof(self.bound, self._best.certificate)


def _row_scales(rows: Rows) -> NDArray[np.float64]:
    """Powers of two that bring each right-hand side near 1, for HiGHS's absolute tolerances."""
    return np.ldexp(1.0, 1 - np.frexp(np.maximum(np.abs(rows.rhs), 1))[1])


def dual_bound(rows: Rows, weights: NDArray[Any], duals: NDArray[np.float64]) -> DualBound:
    """``rhs @ y + Σ max(0, weights − matrixᵀ y)``, which bounds the program for any y ≥ 0.

    y is the duals rounded to a grid, on which the sum is computed in integers, with no rounding error.
    """
    rows, duals = rows.select(duals > 0), duals[duals > 0]
    largest = max(
        float(weights.max(initial=0)), (abs(rows.matrix).T @ duals).max(initial=0), duals.max(initial=0)
    )
    shift = 60 - math.frexp(largest)[1]
    if weights.dtype.kind == "i":
        scaled = weights << shift if shift >= 0 else -(-weights >> -shift)
    else:
        scaled = np.maximum(np.ceil(np.ldexp(weights, shift)), weights > 0).astype(np.int64)
    bound = _integer_bound(rows, scaled, np.ldexp(duals, shift), Fraction(2) ** -shift)
    if weights.dtype.kind == "i" and largest < 2**40:
        coarse = _integer_bound(
            rows, weights * _SMALL_DENOMINATORS, duals * _SMALL_DENOMINATORS, Fraction(1, _SMALL_DENOMINATORS)
        )
        return coarse if coarse.upper <= bound.upper else bound
    return bound


def _integer_bound(
    rows: Rows, weights: NDArray[np.int64], duals: NDArray[np.float64], unit: Fraction
) -> DualBound:
    y = np.rint(duals).astype(np.int64)
    uncovered = np.maximum(weights - rows.matrix.T @ y, 0)
    total = int(rows.rhs.astype(object) @ y.astype(object) + uncovered.sum(dtype=object))
    return DualBound(round_up(total * unit), rows, y, unit)
