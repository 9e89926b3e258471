"""Chvátal–Gomory cuts ⌊uᵀA⌋x ≤ ⌊uᵀb⌋ from given multipliers, and multipliers from the simplex tableau."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from raystab.solvers._lp.program import LinearProgram, Rows

# Multipliers are rounded up to this grid, on which a cut is computed in integers and so is valid whatever
# error they carry. The nudge keeps a sum that should be whole from falling just short of it.
_GRID_BITS, _NUDGE = 30, 1e-8
_WHOLE = 1e-6


class Cuts(NamedTuple):
    """The inequalities ``lhs @ x <= rhs``, as dense rows with no negative coefficient."""

    lhs: NDArray[np.int64]
    rhs: NDArray[np.int64]

    @staticmethod
    def none(columns: int) -> "Cuts":
        return Cuts(np.zeros((0, columns), np.int64), np.zeros(0, np.int64))

    @staticmethod
    def stack(parts: "list[Cuts]") -> "Cuts":
        return Cuts(np.vstack([part.lhs for part in parts]), np.concatenate([part.rhs for part in parts]))

    @property
    def size(self) -> int:
        return len(self.rhs)

    @property
    def supports(self) -> NDArray[np.int64]:
        return np.count_nonzero(self.lhs, axis=1)

    def select(self, chosen: NDArray[Any] | slice) -> "Cuts":
        return Cuts(self.lhs[chosen], self.rhs[chosen])

    def violated(self, x: NDArray[np.float64], by: float) -> "Cuts":
        """The distinct cuts that x violates by more than this, deepest first."""
        violations = self.lhs @ x - self.rhs
        depths = violations / np.maximum(np.linalg.norm(self.lhs, axis=1), 1)
        order = np.argsort(-depths, kind="stable")
        return self.select(order[violations[order] > by]).distinct()

    def distinct(self) -> "Cuts":
        """The first of each group with one left-hand side, in lowest terms."""
        divisors = np.maximum(np.gcd.reduce(self.lhs, axis=1), 1)
        reduced = Cuts(self.lhs // divisors[:, None], self.rhs // divisors)
        hashes = reduced.lhs @ np.random.default_rng(0).integers(0, 2**62, self.lhs.shape[1])
        return reduced.select(np.sort(np.unique(hashes, return_index=True)[1]))

    def scaled_to(self, largest: int) -> "Cuts":
        """Each cut scaled down and rounded down, until no coefficient is above `largest`."""
        tops = np.maximum(self.lhs.max(axis=1, initial=0), largest)
        return Cuts(self.lhs * largest // tops[:, None], self.rhs * largest // tops)

    def rows(self) -> Rows:
        return Rows.from_dense(self.lhs, self.rhs)


def chvatal_cuts(rows: Rows, multipliers: NDArray[np.float64], x: NDArray[np.float64]) -> Cuts:
    """One cut for each row of multipliers, of which only the fractional parts count.

    Where x is at its upper bound, xⱼ ≤ 1 joins in with the multiplier that rounds the coefficient up.
    """
    parts = multipliers - np.floor(multipliers + _WHOLE)
    whole = np.where(parts > _WHOLE, np.ceil(np.ldexp(parts + _NUDGE, _GRID_BITS)), 0).astype(np.int64)
    sums = np.asarray(rows.matrix.T @ whole.T).T
    shortfall = -sums % 2**_GRID_BITS
    raised = np.where((x > 1 - _WHOLE) & (shortfall < 0.999 * 2**_GRID_BITS), shortfall, 0)
    lhs, rhs = (sums + raised) >> _GRID_BITS, (whole @ rows.rhs + raised.sum(axis=1)) >> _GRID_BITS
    # A stable set stays one when a vertex leaves it, so negative coefficients may be dropped.
    return Cuts(np.maximum(lhs, 0), rhs)


def tableau_cuts(program: LinearProgram, rng: np.random.Generator, most: int) -> Cuts:
    """The cuts of up to `most` fractional basic variables, from each tableau row and its negative."""
    nothing, x = Cuts.none(len(program.x)), program.x
    if (basis := program.basis()) is None:
        return nothing
    tight, columns = program.rows.select(basis[0]), basis[1]
    fractional = np.flatnonzero(np.abs(x[columns] - np.rint(x[columns])) > 1e-5)
    if not len(fractional):
        return nothing
    picked = rng.permutation(fractional)[:most]
    units = np.zeros((len(columns), len(picked)))
    units[picked, np.arange(len(picked))] = 1
    try:
        inverse = splu(tight.matrix[:, columns].T.astype(np.float64).tocsc()).solve(units).T
    except RuntimeError:  # The basis is singular to working precision.
        return nothing
    inverse = inverse[np.abs(inverse).max(axis=1) < 1e9]
    return chvatal_cuts(tight, np.vstack([inverse, -inverse]), x)
