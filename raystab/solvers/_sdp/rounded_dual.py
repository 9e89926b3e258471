"""A dual solution of θ or θ′ in about twelve bits an entry, and the bound that it proves.

Let A be symmetric with a unit diagonal, any entries on the edges, and none above zero elsewhere. With
s = √w and y = s ∘ x, a stable set x has yᵀAy ≤ sᵀy. So if A ⪰ ssᵀ/t, then (sᵀy)²/t ≤ sᵀy, so sᵀy ≤ t.
For a positive definite A the least such t is sᵀA⁻¹s. docs/verifying.md has the bytes.
"""

import math
import struct
import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from raystab.solvers._sdp.spectrum import Matrix, proven_top_eigenvalue

ON_EDGES, ON_ALL_PAIRS = b"e", b"p"

_EPSILON = float(np.finfo(np.float64).eps)
_HEAD = struct.Struct("<cff")
# Rounding may cost this share of the room between θ and the bound that is wanted.
_ROUNDING_SHARE = 0.2
# A − ssᵀ/t is kept this many times n²ε above semidefinite, for a checker's own rounding.
_MARGIN = 64


class RoundedDual(NamedTuple):
    """A has ``step · counts`` on the pairs (tails, heads). It was made for the bound `level`."""

    pattern: bytes
    tails: NDArray[np.integer]
    heads: NDArray[np.integer]
    counts: NDArray[np.int16]
    step: float
    level: float

    def packed(self) -> bytes:
        planes = np.ascontiguousarray(self.counts.astype("<i2").view(np.uint8).reshape(-1, 2).T)
        packer = zlib.compressobj(1, strategy=zlib.Z_HUFFMAN_ONLY)
        return _HEAD.pack(self.pattern, self.step, self.level) + packer.compress(planes.data) + packer.flush()

    def bound(self, roots: NDArray[np.float64], wanted: float) -> float:
        """A proven bound for the weights roots², or infinity if it has none below `wanted`."""
        n = len(roots)
        margin, matrix = _MARGIN * (n + 8) ** 2 * _EPSILON, self._lower_triangle(n)
        np.fill_diagonal(matrix, 1 - margin)
        factor, failed = lapack.dpotrf(matrix, lower=True, clean=False)
        if failed or not 0 < (t := float(roots @ lapack.dpotrs(factor, roots, lower=True)[0])) < wanted:
            return math.inf
        # This is ssᵀ/t − A + I, and the errors in its entries move no eigenvalue by an eighth of the margin.
        np.fill_diagonal(matrix, 0)
        top = proven_top_eigenvalue(np.outer(roots, roots / t) - matrix, 1 - margin / 2)
        return t * (1 + 64 * _EPSILON) if top <= 1 - margin / 4 else math.inf

    def _lower_triangle(self, n: int) -> Matrix:
        matrix = np.zeros((n, n), order="F")
        matrix[self.tails, self.heads] = self.step * self.counts.astype(np.float64)
        return matrix


def rounded(
    pattern: bytes, pairs: tuple[Any, Any], multipliers: NDArray[Any], level: float, room: float, n: int
) -> RoundedDual:
    """A = I + Y/level, rounded so that its bound rises by well under the fraction `room`."""
    entries = np.nan_to_num(multipliers / level).clip(-1, 1)
    # Errors of one step's width have a spectral norm of about step · √(degree/3).
    step = _ROUNDING_SHARE * room / math.sqrt((2 * len(entries) / n + 1) / 3)
    step = float(np.float32(max(step, np.abs(entries).max(initial=0) / 32_000, 1e-9)))
    return RoundedDual(pattern, *pairs, np.rint(entries / step).astype(np.int16), step, level)


def multipliers_in(packed: bytes) -> tuple[NDArray[np.float32], float] | None:
    """The entries of A on the edges and its level, to start from; None for a proof of another kind."""
    if not packed.startswith(ON_EDGES):
        return None
    _, step, level = _HEAD.unpack_from(packed)
    planes = np.frombuffer(zlib.decompress(packed[_HEAD.size :]), np.uint8).reshape(2, -1)
    return np.ascontiguousarray(planes.T).view("<i2").ravel() * np.float32(step), level
