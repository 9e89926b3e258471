import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from raystab import Graph, load_graph
from tests.oracles import WEIGHTINGS, alpha, certified, random_graph, run_method
from tests.peers import packing_graph


def over_all_cliques(graph):
    cliques = list(nx.find_cliques(graph.to_networkx()))
    if not cliques:
        return 0
    matrix = [[v in clique for v in range(graph.n)] for clique in cliques]
    scale = max(1, graph.weights.max())
    return -scale * linprog(-graph.weights / scale, A_ub=matrix, b_ub=np.ones(len(cliques))).fun


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_bound_is_that_of_all_maximal_cliques(weighting):
    for seed in range(60):
        graph = random_graph(seed, max_n=18, weighting=weighting)
        upper = run_method("clique-lp", graph, min_violation=1e-6).upper
        assert upper >= alpha(graph)
        assert upper == pytest.approx(over_all_cliques(graph), rel=1e-5)


def test_a_bound_with_a_small_denominator_is_exact():
    assert run_method("clique-lp", load_graph(nx.cycle_graph(5))).upper == 2.5
    assert run_method("clique-lp", load_graph("MANN_a27")).upper == 135


@pytest.mark.parametrize("weights", [[1e-300] * 3, [1e300] * 3, [4e20, 1, 1e-5], [2**62, 1, 2**61]])
def test_extreme_weights_keep_the_bound_true(weights):
    graph = Graph(3, [(0, 1), (1, 2)], weights=weights)
    assert alpha(graph) <= run_method("clique-lp", graph).upper <= alpha(graph) * (1 + 1e-6)


@pytest.mark.parametrize("time_limit", [0, 0.02])
def test_an_early_stop_still_gives_a_bound(time_limit):
    assert 14.82 <= run_method("clique-lp", load_graph("keller4"), time_limit=time_limit).upper <= 171


@pytest.mark.parametrize(
    ("name", "published"), [("brock200_1", 38.02), ("C125.9", 43.05), ("keller4", 14.82)]
)
def test_the_published_bounds_are_reached(dimacs, name, published):
    assert run_method("clique-lp", load_graph(name)).upper == pytest.approx(published, rel=0.005)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_first_order_bound_is_certified_and_near_that_of_all_maximal_cliques(weighting):
    for seed in range(30):
        graph = random_graph(seed, max_n=18, weighting=weighting)
        upper, least = certified("clique-lp", graph, engine="first-order").upper, over_all_cliques(graph)
        assert max(alpha(graph), least * (1 - 1e-7)) <= upper <= 1.02 * least


def test_a_large_graph_gets_the_first_order_method_and_nearly_the_simplex_bound():
    graph = packing_graph(0, 2500)
    result = certified("clique-lp", graph)
    assert result.upper == run_method("clique-lp", graph, engine="first-order").upper
    assert result.upper <= 1.002 * run_method("clique-lp", graph, engine="simplex").upper


@pytest.mark.parametrize("weights", [[1e-300] * 3, [1e300] * 3, [4e20, 1, 1e-5], [2**62, 1, 2**61]])
def test_extreme_weights_keep_the_first_order_bound_true(weights):
    graph = Graph(3, [(0, 1), (1, 2)], weights=weights)
    assert alpha(graph) <= certified("clique-lp", graph, engine="first-order").upper <= alpha(graph) * 1.001
