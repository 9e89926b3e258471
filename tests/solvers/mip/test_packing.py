import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array

from raystab._core.deadline import Deadline
from raystab.graphs._graph import adjacency_of
from raystab.solvers._exact.search import search
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._scaling import scale_weights
from raystab.solvers._sparse_cliques import sparse_clique_cover
from tests.peers import sized_graph


def stable_set_model(graph, weights):
    rows = sparse_clique_cover(adjacency_of(graph))
    return PackingModel(rows, np.ones(rows.shape[0], np.int64), weights)


def test_a_general_packing_model_agrees_with_enumeration():
    points = np.array(list(itertools.product([0, 1], repeat=10)))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        rows, limits, weights = rng.integers(0, 5, (4, 10)), rng.integers(3, 12, 4), rng.integers(1, 50, 10)
        packed = PackingModel(csr_array(rows), limits, weights).solve(Deadline(60))
        assert packed.finished
        best = (points[(points @ rows.T <= limits).all(axis=1)] @ weights).max()
        assert packed.upper == weights[packed.columns].sum() == best


@pytest.mark.parametrize("base", [2**20, 2**27, 2**30, 2**40, 2**50])
def test_the_bound_holds_where_weights_differ_by_less_than_scips_tolerances(base):
    for seed in range(5):
        graph = sized_graph(seed, 50, 0.08)
        weights = base + np.random.default_rng(seed).integers(0, 5, graph.n)
        best = search(graph.to_numpy(), weights).upper
        assert best <= stable_set_model(graph, weights).solve(Deadline(60)).upper <= best * (1 + 1e-9)


def test_the_bound_holds_for_weights_of_very_different_sizes():
    for seed in range(10):
        graph = sized_graph(seed, 50, 0.08)
        weights = scale_weights(10 ** np.random.default_rng(seed).uniform(-12, 3, graph.n)).weights
        best = search(graph.to_numpy(), weights).upper
        assert best <= stable_set_model(graph, weights).solve(Deadline(60)).upper <= best * (1 + 1e-9)


def test_a_model_stops_at_a_node_limit_and_goes_on():
    graph = sized_graph(0, 70, 0.15)
    best = search(graph.to_numpy(), graph.weights)
    model = stable_set_model(graph, graph.weights)
    model.suggest(best.vertices)
    assert len(model.solve(Deadline(0)).columns) == best.lower
    assert model.solve(Deadline(60), node_limit=1).upper >= best.upper
    assert model.solve(Deadline(60)).upper == best.upper


@pytest.mark.parametrize("density", [0.0, 0.1, 0.5, 0.9])
def test_clique_rows_hold_every_edge_and_no_other_pair(density):
    graph = sized_graph(0, 90, density)
    rows = sparse_clique_cover(adjacency_of(graph)).toarray()
    together = rows.T @ rows > 0
    np.fill_diagonal(together, False)
    assert np.array_equal(together, graph.to_numpy())
