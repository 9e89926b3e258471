import numpy as np
import pytest

from raystab._core.deadline import Deadline
from raystab.graphs._graph import adjacency_of, weight_of
from raystab.solvers._heuristics.edge_weighting import weighting_search
from raystab.solvers._heuristics.local_search import tabu_search
from raystab.solvers._heuristics.recombine import recombine
from raystab.solvers._heuristics.swaps import swap_search
from tests.oracles import alpha
from tests.peers import highs_alpha, sized_graph

NOTHING = np.empty(0, np.int64)


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole", "huge"])
@pytest.mark.parametrize("heat", [0.0, 0.3])
def test_swaps_give_stable_sets_of_the_stated_weight_and_mostly_the_best(weighting, heat):
    hits = 0
    for seed in range(60):
        graph = sized_graph(seed, 1 + seed % 14, seed / 60, weighting)
        found = swap_search(adjacency_of(graph), graph.weights, NOTHING, seed, 50_000, heat)
        assert graph.is_stable(found.vertices)
        assert found.weight == weight_of(graph, found.vertices)
        hits += found.weight == alpha(graph)
    assert hits >= 56


def test_edge_weighting_finds_the_optimum_of_small_graphs_from_any_start():
    for seed in range(100):
        graph = sized_graph(seed, 1 + seed % 14, seed / 99)
        found = weighting_search(adjacency_of(graph), 7, np.arange(seed % 2), seed, 50_000)
        assert graph.is_stable(found.vertices)
        assert found.weight == 7 * len(found.vertices) == 7 * alpha(graph)


@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_recombining_gives_the_best_set_within_the_union(weighting):
    for seed in range(10):
        graph = sized_graph(seed, 200, 0.015, weighting)
        lists, weights = adjacency_of(graph), graph.weights
        old, new = (tabu_search(lists, weights, NOTHING, seed + k, 3000).vertices for k in (0, 99))
        best = recombine(lists, weights, old, new, Deadline())
        assert graph.is_stable(best)
        assert weight_of(graph, best) == highs_alpha(graph.subgraph(np.union1d(old, new)))
