"""The low-rank solver for θ by itself, against closed forms and SCS."""

import math

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

from raystab.solvers._sdp.low_rank import LowRank
from tests.oracles import alpha
from tests.peers import sized_graph


def advanced(adjacency, weights, steps):
    iterate = LowRank(adjacency, np.sqrt(weights))
    for _ in range(steps // 20):
        iterate.advance(20)
    return iterate


def bound(iterate):
    return np.linalg.eigvalsh(iterate.dual())[-1]


def scs_theta(adjacency, weights):
    matrix, roots = cp.Variable(adjacency.shape, PSD=True), np.sqrt(weights)
    constraints = [cp.trace(matrix) == 1, matrix[np.nonzero(np.triu(adjacency))] == 0]
    return cp.Problem(cp.Maximize(roots @ matrix @ roots), constraints).solve(cp.SCS, eps=1e-7)


def weighted(seed, n=16):
    """A graph, its matrix, and its weights over their mean."""
    graph = sized_graph(seed, n, 0.25 + seed % 4 / 8, "whole")
    return graph, graph.to_numpy(), graph.weights / graph.weights.mean()


@pytest.mark.parametrize(
    ("graph", "theta"),
    [
        *((nx.cycle_graph(n), n / (1 + 1 / math.cos(math.pi / n))) for n in (5, 7, 21)),
        (nx.petersen_graph(), 4),
        (nx.paley_graph(37).to_undirected(), math.sqrt(37)),  # Its factor is wider than one vector.
        (nx.complete_graph(6), 1),
        (nx.empty_graph(6), 6),
    ],
)
def test_the_value_and_the_bound_converge_to_a_known_theta(graph, theta):
    iterate = advanced(nx.to_numpy_array(graph, dtype=bool), np.ones(len(graph)), 600)
    assert iterate.value == pytest.approx(theta, rel=1e-3)
    assert theta - 1e-9 <= bound(iterate) <= theta * 1.002


@pytest.mark.parametrize("seed", range(6))
def test_with_weights_both_sides_converge_to_the_value_of_scs(seed):
    _, adjacency, weights = weighted(seed)
    iterate, theta = advanced(adjacency, weights, 1000), scs_theta(adjacency, weights)
    assert iterate.value == pytest.approx(theta, rel=1e-3)
    assert theta - 1e-4 <= bound(iterate) <= theta * 1.005
    assert weights @ iterate.x == pytest.approx(theta, rel=5e-3)
    primal = iterate.primal()
    assert np.trace(primal) == pytest.approx(1)
    assert np.abs(primal[adjacency]).max() < 1e-3


def test_the_dual_is_a_bound_after_any_number_of_steps():
    for seed in range(20):
        graph, adjacency, weights = weighted(seed, 12)
        iterate, best = LowRank(adjacency, np.sqrt(weights)), alpha(graph) / graph.weights.mean()
        for steps in (0, 1, 2, 5, 50):
            iterate.advance(steps)
            dual = iterate.dual()
            assert (dual == dual.T).all()
            assert dual[~adjacency] == pytest.approx(np.sqrt(np.outer(weights, weights))[~adjacency])
            assert bound(iterate) >= best - 1e-9


def test_a_subgraph_keeps_its_own_edges_multipliers_and_rows():
    for seed in range(10):
        _, adjacency, weights = weighted(seed)
        whole, kept = advanced(adjacency, weights, 40), np.random.default_rng(seed).random(16) < 0.7
        part, among = whole.within(kept), np.ix_(kept, kept)
        assert np.array_equal([part.tails, part.heads], np.nonzero(np.tril(adjacency[among])))
        assert np.array_equal(part.dual(), whole.dual()[among])
        assert np.array_equal(part.factor, whole.factor[kept])


def test_a_subgraph_converges_to_its_own_theta_and_leaves_the_whole_alone():
    _, adjacency, weights = weighted(0)
    whole, kept = advanced(adjacency, weights, 200), np.arange(16) % 4 > 0
    factor, multipliers, part = whole.factor.copy(), whole.multipliers.copy(), whole.within(kept)
    part.advance(600)
    assert part.value == pytest.approx(scs_theta(adjacency[np.ix_(kept, kept)], weights[kept]), rel=1e-3)
    assert np.array_equal(whole.factor, factor)
    assert np.array_equal(whole.multipliers, multipliers)


def test_a_fresh_factor_catches_up_with_multipliers_that_stay():
    _, adjacency, weights = weighted(1)
    solved = advanced(adjacency, weights, 1000)
    fresh = LowRank(adjacency, solved.roots, multipliers=solved.multipliers.copy())
    fresh.advance(200, factor_only=True)
    assert np.array_equal(fresh.multipliers, solved.multipliers)
    assert fresh.value == pytest.approx(scs_theta(adjacency, weights), rel=1e-3)
