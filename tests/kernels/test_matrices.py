"""The kernels of the semidefinite and the lifted relaxations, against NumPy."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from raystab.solvers._lifted.products import Products, homogenized
from raystab.solvers._lifted.triangles import Triangles
from raystab.solvers._sdp.low_rank import LowRank


def test_the_low_rank_solver_nears_the_theta_of_the_pentagon():
    iterate = LowRank(nx.to_numpy_array(nx.cycle_graph(5), dtype=bool), np.ones(5))
    iterate.advance(4, factor_only=True)
    assert not iterate.multipliers.any()
    iterate.advance(60)
    assert iterate.value == pytest.approx(math.sqrt(5), rel=1e-3)
    assert np.linalg.eigvalsh(iterate.dual())[-1] == pytest.approx(math.sqrt(5), rel=1e-2)


@pytest.mark.parametrize("cliques", [3, 130])  # The second takes two blocks of columns.
def test_a_pass_over_the_products_is_the_dense_step(cliques):
    rng, n = np.random.default_rng(0), 4
    y = rng.standard_normal((n + 1, n + 1), np.float32)
    y += y.T
    products = Products(np.ones(n + 1))
    rows = homogenized(sparse.csr_array(rng.integers(0, 2, (cliques, n))))
    products.exchange(np.ones(n, np.bool_), rows, -y)
    unit, before = products._unit.toarray(), products._state.copy()
    pull = products.passes(y, 1.5, 1)[0]()
    state = np.tril(before + 1.5 * (unit @ y @ unit.T - np.maximum(before, 0)))
    whole = state + np.tril(state, -1).T
    assert np.allclose(products._state, state, atol=1e-4)
    assert np.allclose((pull + pull.T) / 2, unit.T @ np.abs(whole) @ unit, rtol=1e-3, atol=1e-3)
    assert np.allclose(products.loads(), (np.minimum(whole, 0) ** 2).sum(axis=1), rtol=1e-3)
    # A new scale and twice the penalty leave the multipliers of the unscaled products as they were.
    term = products.term(1.0)
    products.rescale(rng.uniform(0.5, 2, n + 1), 2.0)
    assert np.allclose(products.term(2.0)[0], term[0], rtol=1e-3, atol=1e-3)


def worst_triangle(point, adjacency, further):
    x, worst = np.maximum(np.tril(point) + np.tril(point, -1).T, 0), 0
    for i, j, k in itertools.permutations(range(len(x)), 3):
        if adjacency[i, j] or further != "none":
            worst = max(worst, x[i, k] + x[j, k] - x[k, k] - x[i, j])
        if adjacency[i, j] or further == "all":
            worst = max(worst, x[i, i] + x[j, j] + x[k, k] - 1 - x[i, j] - x[i, k] - x[j, k])
    return worst


@pytest.mark.parametrize("further", ["none", "homogeneous", "all"])
def test_repeated_projections_meet_every_triangle_inequality(further):
    rng, adjacency = np.random.default_rng(0), nx.to_numpy_array(nx.cycle_graph(6), dtype=bool)
    start = rng.uniform(0, 0.4, (6, 6))
    start = (start + start.T) * ~adjacency + np.diag(rng.uniform(0, 0.4, 6))
    triangles, point = Triangles(adjacency, further), start
    assert worst_triangle(start, adjacency, further) > 0.2
    for _ in range(40):
        triangles.renew(np.maximum(np.tril(point) + np.tril(point, -1).T, 0), 1, rng)
        point = start.copy()
        triangles.project(point, 1.0 - adjacency)
    assert worst_triangle(point, adjacency, further) < 0.01
