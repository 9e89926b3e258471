import networkx as nx
import numpy as np
import pytest

from raystab import Graph
from raystab._core.deadline import Deadline
from raystab.graphs._graph import adjacency_of
from raystab.solvers._heuristics.greedy import greedy_set
from raystab.solvers._treewidth import program
from raystab.solvers._treewidth.decomposition import decompose
from raystab.solvers._treewidth.neighbourhoods import RegionLimits, solve_regions
from raystab.solvers._treewidth.program import DynamicProgram
from tests.oracles import alpha, random_graph
from tests.peers import highs_alpha, kings_graph, sized_graph


def solved(graph, decomposed=None):
    solver = DynamicProgram(decomposed or decompose(adjacency_of(graph)), graph.weights)
    assert sum(solver.run()) > 0
    return solver.vertices


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole", "huge"])
def test_it_agrees_with_enumeration(weighting):
    for graph in (random_graph(seed, 18, weighting) for seed in range(200)):
        if graph.n:
            vertices = solved(graph)
            assert (graph.is_stable(vertices), graph.weights[vertices].sum()) == (True, alpha(graph))


@pytest.mark.parametrize("graph", [kings_graph(0, 8, 40), sized_graph(0, 150, 0.02, "whole")])
def test_it_agrees_with_highs_on_narrow_graphs(graph):
    vertices = solved(graph)
    assert (graph.is_stable(vertices), graph.weights[vertices].sum()) == (True, highs_alpha(graph))


def test_a_bag_may_fill_a_word_but_no_more():
    assert len(solved(Graph(63, nx.complete_graph(63).edges))) == 1
    assert decompose(adjacency_of(Graph(64, nx.complete_graph(64).edges))).tree is None


def test_a_long_strip_has_few_states_however_it_is_numbered():
    graph = kings_graph(0, 14, 300)
    graph = graph.subgraph(np.random.default_rng(0).permutation(graph.n))
    assert decompose(adjacency_of(graph)).states < 2000 * graph.n


@pytest.mark.parametrize("low", ["states", "most_states"])
def test_it_gives_up_where_the_estimates_leave_too_little_room(low, monkeypatch):
    monkeypatch.setattr(program, "_STACKED_TABLES", 1)
    graph = Graph(36, nx.complete_bipartite_graph(18, 18).edges)
    assert solved(graph, decompose(adjacency_of(graph))._replace(**{low: 1.0})) is None


def test_regions_never_lose_weight_and_keep_the_set_stable():
    for seed in range(10):
        graph = sized_graph(seed, 400, 0.005 + seed / 200, "whole")
        lists, limits = adjacency_of(graph), RegionLimits(30, 50, 2_000_000)
        start = greedy_set(lists, graph.weights)
        improved = solve_regions(lists, graph.weights, start, limits, seed, Deadline()).vertices
        assert graph.is_stable(improved)
        assert graph.weights[improved].sum() >= graph.weights[start].sum()
