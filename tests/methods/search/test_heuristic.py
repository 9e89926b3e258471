import networkx as nx
import numpy as np
import pytest

from raystab import Graph
from raystab.graphs._load import load_graph
from tests.oracles import WEIGHTINGS, alpha, random_graph, run_method
from tests.peers import sized_graph


@pytest.mark.parametrize("weighting", ["unit", "signed", "whole", "fractional"])
def test_the_heuristic_finds_the_optimum_of_small_graphs(weighting):
    for seed in range(100):
        graph = random_graph(seed, 14, weighting)
        assert run_method("heuristic", graph).lower == pytest.approx(alpha(graph), rel=1e-12)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_heuristic_matches_exact_on_a_larger_graph(weighting):
    graph = sized_graph(0, 130, 0.2, weighting)
    assert run_method("heuristic", graph).lower == pytest.approx(run_method("exact", graph).lower, rel=1e-12)


def test_the_heuristic_gives_no_bound_unless_it_has_a_proof():
    result = run_method("heuristic", load_graph("keller4"))
    assert (result.status, result.lower, result.upper) == ("finished", 11, None)
    result = run_method("heuristic", Graph(101, nx.cycle_graph(101).edges), time_limit=1000)
    assert (result.status, result.lower, result.upper) == ("optimal", 50, 50)


def test_the_heuristic_uses_its_time_limit():
    assert run_method("heuristic", load_graph("johnson8-4-4"), time_limit=0.2).status == "time_limit"


def test_the_seed_decides_the_set():
    graph = load_graph("keller4")
    sets = [tuple(run_method("heuristic", graph, seed=seed).vertices) for seed in (0, 0, 1, 2)]
    assert sets[0] == sets[1]
    assert len(set(sets)) > 1


def test_a_graph_wider_than_the_window_is_searched_throughout():
    graph = Graph(6000, nx.random_regular_graph(5, 6000, seed=0).edges)
    # A greedy set in random order holds 30% of the vertices, and no set holds 39%.
    assert run_method("heuristic", graph, time_limit=1).lower > 0.35 * 6000


def test_the_heuristic_finds_a_clique_of_a_large_sparse_graph():
    edges = np.concatenate([sized_graph(0, 2000, 0.005).edges, 100 * np.array(nx.complete_graph(9).edges)])
    assert run_method("heuristic", Graph(2000, edges).complement()).vertices == list(range(0, 900, 100))
