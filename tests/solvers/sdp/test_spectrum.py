import numpy as np
import pytest

from raystab.solvers._sdp.spectrum import proven_top_eigenvalue


@pytest.mark.parametrize("error", [0, 1e-13, 1e-3, 50])
@pytest.mark.parametrize("n", [1, 3, 100])
def test_the_proven_eigenvalue_survives_a_low_estimate(n, error):
    assert n <= proven_top_eigenvalue(np.ones((n, n)), n - error) <= n + 10 * error + 1e-8
