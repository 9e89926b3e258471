"""What a separator is given."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._deadline import Deadline
from raystab.cuts._dense import Cuts
from raystab.solvers._lp.rows import Rows

MIN_VIOLATION = 1e-4


class Point(NamedTuple):
    """A point of the unit cube, its graph, and valid inequalities that are known for it."""

    adjacency: NDArray[np.bool_]
    x: NDArray[np.float64]
    rows: Rows
    rng: np.random.Generator
    deadline: Deadline

    def support(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.x > 1e-9)

    def best(self, lhs: NDArray[np.int64], rhs: NDArray[np.int64], most: int) -> Cuts:
        """The deepest of these cuts that are violated."""
        return Cuts(lhs, rhs).violated(self.x, MIN_VIOLATION).select(slice(most))
