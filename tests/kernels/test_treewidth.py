"""Tree decompositions, and the dynamic program over them."""

import networkx as nx
import numpy as np
import pytest

from raystab import Graph
from raystab._core.deadline import Deadline
from raystab.graphs._graph import adjacency_of
from raystab.solvers._heuristics.greedy import greedy_set
from raystab.solvers._treewidth.decomposition import MAX_WIDTH, _from_order, decompose
from raystab.solvers._treewidth.neighbourhoods import RegionLimits, solve_regions
from raystab.solvers._treewidth.program import DynamicProgram
from tests.peers import highs_alpha, kings_graph, sized_graph


def solved(graph, decomposed):
    solver = DynamicProgram(decomposed, graph.weights)
    assert sum(solver.run()) > 0
    return solver.vertices


@pytest.mark.parametrize(
    "graph", [kings_graph(0, 4, 12), sized_graph(0, 30, 0.08), sized_graph(1, 20, 0.3, "whole")]
)
def test_the_dynamic_program_finds_the_optimum(graph):
    vertices = solved(graph, decompose(adjacency_of(graph)))
    assert (graph.is_stable(vertices), graph.weights[vertices].sum()) == (True, highs_alpha(graph))


def test_no_bag_is_wider_than_a_word():
    n = MAX_WIDTH + 3
    assert decompose(adjacency_of(Graph(n, nx.complete_graph(n).edges))).tree is None
    star = adjacency_of(Graph(n, nx.star_graph(n - 1).edges))
    assert _from_order(star, np.arange(n)).tree is None
    assert np.diff(decompose(star).tree.starts).max() == 1


@pytest.mark.parametrize("low", ["states", "most_states"])
def test_the_program_gives_up_where_the_estimates_leave_too_little_room(low):
    graph = Graph(22, nx.complete_bipartite_graph(11, 11).edges)
    assert solved(graph, decompose(adjacency_of(graph))._replace(**{low: 1.0})) is None


def test_regions_improve_a_greedy_set():
    graph = kings_graph(0, 5, 12)
    lists, limits = adjacency_of(graph), RegionLimits(25, 50, 500_000)
    start = greedy_set(lists, graph.weights)
    improved = solve_regions(lists, graph.weights, start, limits, 0, Deadline()).vertices
    assert graph.is_stable(improved)
    assert graph.weights[improved].sum() > graph.weights[start].sum()
