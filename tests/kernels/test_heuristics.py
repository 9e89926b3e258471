"""The greedy start and the local searches."""

import numpy as np
import pytest

from raystab import Graph
from raystab.graphs._graph import adjacency_of
from raystab.solvers._heuristics.edge_weighting import weighting_search
from raystab.solvers._heuristics.exchange import round_and_exchange
from raystab.solvers._heuristics.greedy import greedy_set
from raystab.solvers._heuristics.local_search import tabu_search
from raystab.solvers._heuristics.swaps import swap_search
from tests.oracles import alpha
from tests.peers import sized_graph

FIRST = np.zeros(1, np.int64)


def small_graphs(weighting):
    return [sized_graph(n, n, density, weighting) for n, density in [(1, 0), (6, 0.9), (12, 0.2), (16, 0.35)]]


def assert_maximal(graph, vertices):
    assert graph.is_stable(vertices)
    assert np.array_equal(np.flatnonzero(~graph.to_numpy()[vertices].any(axis=0)), vertices)


@pytest.mark.parametrize("weighting", ["unit", "whole", "huge"])
def test_the_tabu_search_finds_the_optimum_in_each_style(weighting):
    for graph in small_graphs(weighting):
        for seed in range(3):
            found = tabu_search(adjacency_of(graph), graph.weights, FIRST, seed, 8000)
            assert graph.is_stable(found.vertices)
            assert found.weight == graph.weights[found.vertices].sum() == alpha(graph)


@pytest.mark.parametrize("weighting", ["unit", "whole"])
@pytest.mark.parametrize("heat", [0.0, 0.3])
def test_swaps_find_the_optimum(weighting, heat):
    for graph in small_graphs(weighting):
        found = swap_search(adjacency_of(graph), graph.weights, FIRST, 0, 10_000, heat)
        assert graph.is_stable(found.vertices)
        assert found.weight == graph.weights[found.vertices].sum() == alpha(graph)


def test_edge_weighting_finds_the_optimum():
    for graph in small_graphs("unit"):
        found = weighting_search(adjacency_of(graph), 7, FIRST, 0, 5000)
        assert graph.is_stable(found.vertices)
        assert found.weight == 7 * len(found.vertices) == 7 * alpha(graph)


def test_greedy_and_rounded_sets_are_maximal():
    for seed in range(10):
        graph = sized_graph(seed, 16, 0.25, "whole")
        assert_maximal(graph, greedy_set(adjacency_of(graph), graph.weights))
        x = np.random.default_rng(seed).random(16)
        assert_maximal(graph, round_and_exchange(graph.to_numpy(), graph.weights, x))


def test_the_exchange_passes_over_a_neighbour_that_blocks_better_ones():
    graph = Graph(4, [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3)], weights=[3, 2, 2, 2])
    assert round_and_exchange(graph.to_numpy(), graph.weights, np.array([1, 0.5, 0, 0])).tolist() == [2, 3]
