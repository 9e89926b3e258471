from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from raystab._core.deadline import Deadline
from raystab.solvers._lp.dual_bound import dual_bound
from raystab.solvers._lp.program import LinearProgram
from raystab.solvers._lp.rows import Rows
from tests.oracles import WEIGHTINGS


@pytest.mark.parametrize("weighting", sorted(WEIGHTINGS.keys() - {"unit"}))
def test_any_multipliers_bound_every_feasible_point(weighting):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        matrix, point = rng.integers(-2, 6, (4, 6)), rng.integers(0, 2, 6)
        weights = np.maximum(WEIGHTINGS[weighting](rng, 6), 0)
        duals = rng.random(4) * weights.max() * 10.0 ** rng.integers(-20, 2, 4)
        bound = dual_bound(Rows(sparse.csr_array(matrix), matrix @ point), weights, duals).upper
        assert bound >= sum(map(Fraction, weights[point > 0].tolist()))


def test_rows_come_and_go_and_the_bound_stays():
    program = LinearProgram(np.array([2, 3, 2]))
    program.add(Rows(sparse.csr_array([[1, 1, 0], [0, 1, 1]]), np.array([1, 1])))
    assert program.solve(Deadline())
    assert (program.bound, program.x.tolist()) == (4, [1, 0, 1])
    program.remove(np.array([True, True]))
    program.add(Rows(sparse.csr_array([[1, 1, 1]]), np.array([2])))
    assert program.solve(Deadline())
    assert (program.bound, program.x @ [2, 3, 2]) == (4, 5)
