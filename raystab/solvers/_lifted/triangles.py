"""Triangle inequalities on the entries of Y, as an active set that projections honour by dual ascent.

For vertices i, j and k they are xᵢₖ + xⱼₖ ≤ xₖ + xᵢⱼ (homogeneous), and xᵢ + xⱼ + xₖ ≤ 1 + xᵢⱼ + xᵢₖ + xⱼₖ.
Those in which ij is an edge make up M₊ of the edge relaxation.
"""

from typing import Any, Literal

import numba
import numpy as np
from numba import boolean, float64, int32, int64
from numpy.typing import NDArray

from raystab._core.jit import kernel, readonly
from raystab.solvers._lifted.proof import Term
from raystab.solvers._sdp.spectrum import Matrix

Further = Literal["none", "homogeneous", "all"]

# The signs of xᵢ, xⱼ, xₖ, xᵢⱼ, xᵢₖ and xⱼₖ in the two kinds, whose right-hand sides are 0 and 1.
_SIGNS = np.array([[0.0, 0, -1, -1, 1, 1], [1, 1, 1, -1, -1, -1]])
# Passes over the triangles in a step. Their multipliers carry over, so a projection need not be exact.
_SWEEPS = 2
# Smaller violations are within the noise of single precision.
_VIOLATED = 1e-5


class Triangles:
    """Works on the lower triangle of the n × n matrix of the xᵢⱼ, with the xᵢ on its diagonal."""

    def __init__(self, adjacency: NDArray[np.bool_], further: Further) -> None:
        self._adjacency, self._further = adjacency, ("none", "homogeneous", "all").index(further)
        self._rows = np.zeros((0, 7), np.int32)  # Six places in the matrix, and the kind.
        self.multipliers = np.zeros(0)

    def project(self, point: Matrix, give: Matrix) -> None:
        """Move the point, but for clipping, near to its projection in the norm with weights 1/`give`."""
        _ascend(self._rows, _SIGNS, self.multipliers, point.ravel(), give.ravel(), _SWEEPS)

    def renew(self, point: Matrix, most: int, rng: np.random.Generator) -> int:
        """Drop the rows that have no multiplier, add the most violated, and return how many were added."""
        n, kept = len(point), self.multipliers > 0
        found, depths = np.empty((8 * most, 4), np.int32), np.empty(8 * most)
        count = _violated(np.ascontiguousarray(point), self._adjacency, self._further, found, depths)
        i, j, k, kind = found[np.argsort(-depths[:count])[:most]].T
        pairs = [(i, i), (j, j), (k, k), (i, j), (i, k), (j, k)]
        added = np.column_stack([*(np.maximum(a, b) * n + np.minimum(a, b) for a, b in pairs), kind])
        rows = np.vstack([self._rows[kept], added])
        first = rng.permutation(np.unique(rows @ rng.integers(0, 2**62, 7), return_index=True)[1])
        self._rows, self.multipliers = (
            rows[first],
            np.append(self.multipliers[kept], np.zeros(len(added)))[first],
        )
        return len(first) - int(kept.sum())

    def term(self, penalty: float) -> Term:
        n, kinds, multipliers = len(self._adjacency), self._rows[:, 6], penalty * self.multipliers
        entries = np.bincount(
            self._rows[:, :6].ravel(), (multipliers[:, None] * _SIGNS[kinds]).ravel(), n * n
        )
        matrix = np.zeros((n + 1, n + 1))
        matrix[0, 0], matrix[1:, 1:] = multipliers @ kinds, -entries.reshape(n, n)
        error = 64 * (len(kinds) + 2) * np.finfo(np.float64).eps * multipliers.sum()
        return Term(
            (matrix + matrix.T) / 2,
            float(error),
            {"triangles": self._rows, "triangle_multipliers": multipliers},
        )


@kernel(
    readonly(int32, 2),
    readonly(float64, 2),
    float64[::1],
    float64[::1],
    readonly(float64),
    int64,
    fastmath=True,
)
def _ascend(rows: Any, signs: Any, multipliers: Any, point: Any, give: Any, sweeps: int) -> None:
    for sweep in range(sweeps + 1):
        for row in range(len(rows)):
            kind, step = rows[row, 6], multipliers[row]
            if sweep:  # The first pass only applies the multipliers from last time.
                excess, total = -float(kind), 1e-300
                for entry in range(6):
                    excess += signs[kind, entry] * max(point[rows[row, entry]], 0)
                    total += abs(signs[kind, entry]) * give[rows[row, entry]]
                step = max(excess / total, -multipliers[row])
                multipliers[row] = max(multipliers[row] + step, 0)
            for entry in range(6 if step else 0):
                point[rows[row, entry]] -= step * signs[kind, entry] * give[rows[row, entry]]


@kernel(readonly(float64, 2), readonly(boolean, 2), int64, int32[:, ::1], float64[::1])
def _violated(point: Any, adjacency: Any, further: int, found: Any, depths: Any) -> int:
    """List violated triangles. When the list is full, its shallower part goes and the threshold rises."""
    n, count, threshold = len(point), 0, _VIOLATED
    for i in range(n):
        for j in range(i):
            for kind in range(2 if adjacency[i, j] else further):
                base = point[i, i] + point[j, j] - 1 - point[i, j] if kind else -point[i, j]
                # The second kind is the same for each order of a stable triple.
                for k in range(j if kind and not adjacency[i, j] else n):
                    excess = point[i, k] + point[j, k] - point[k, k]
                    depth = base - excess if kind else base + excess
                    if depth > threshold and k != i and k != j:
                        found[count, 0], found[count, 1], found[count, 2], found[count, 3] = i, j, k, kind
                        depths[count], count = depth, count + 1
                        if count == len(depths):
                            count, threshold = _thin(found, depths)
    return count


@numba.njit
def _thin(found: Any, depths: Any) -> tuple[int, float]:
    """Keep at most half: those above a threshold found by bisection, or any where too many tie."""
    low, high, half = depths.min(), depths.max(), len(depths) // 2
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if np.count_nonzero(depths >= middle) >= half else (low, middle)
    count = 0
    for entry in range(len(depths)):
        if depths[entry] >= low and count < half:
            for place in range(4):
                found[count, place] = found[entry, place]
            depths[count], count = depths[entry], count + 1
    return count, low
