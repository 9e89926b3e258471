import networkx as nx
import numpy as np
import pytest

from raystab import Graph
from raystab._core.deadline import Deadline
from raystab.graphs._graph import weight_of
from raystab.solvers._exact.search import search
from tests.oracles import alpha, random_graph
from tests.peers import highs_alpha, networkx_alpha, sized_graph

WHOLE = ["unit", "ties", "whole", "signed", "huge"]


def solved(graph, **limits):
    found = search(graph.to_numpy(), graph.weights, **limits)
    assert graph.is_stable(found.vertices)
    assert found.lower == weight_of(graph, found.vertices)
    return found


@pytest.mark.parametrize("weighting", WHOLE)
def test_search_agrees_with_enumeration(weighting):
    for seed in range(500):
        graph = random_graph(seed, 15, weighting)
        found = solved(graph)
        assert found.lower == found.upper == alpha(graph)


@pytest.mark.parametrize("weighting", ["unit", "ties", "huge"])
@pytest.mark.parametrize(
    ("n", "density"), [(63, 0.3), (64, 0.3), (65, 0.3), (127, 0.6), (128, 0.6), (129, 0.6)]
)
def test_search_agrees_with_networkx_on_both_sides_of_a_word(n, density, weighting):
    graph = sized_graph(n, n, density, weighting)
    found = solved(graph)
    assert found.lower == found.upper == networkx_alpha(graph)


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole"])
@pytest.mark.parametrize("n", [127, 128, 129, 192, 193, 256, 257, 330])
def test_search_agrees_with_highs_where_a_cover_has_more_than_64_cliques(n, weighting):
    graph = sized_graph(n, n, 3 / n, weighting)
    found = solved(graph)
    assert found.lower == found.upper == highs_alpha(graph)


@pytest.mark.parametrize("weighting", WHOLE)
def test_the_bounds_hold_at_any_node_limit(weighting):
    for seed in range(15):
        graph = sized_graph(seed, 45, 0.25, weighting)
        best = networkx_alpha(graph)
        for limit in (0, 1, 2, 5, 20):
            found = solved(graph, node_limit=limit)
            assert found.lower <= best <= found.upper


def test_a_passed_deadline_still_gives_a_useful_bound():
    graph = sized_graph(0, 300, 0.1)
    found = solved(graph, deadline=Deadline(0))
    assert found.nodes == 0
    assert solved(graph, node_limit=1000).lower < found.upper < 100


def test_equal_weights_other_than_one_scale_the_answer():
    cycle = Graph(71, nx.cycle_graph(71).edges, weights=np.full(71, 7))
    assert solved(cycle).upper == 35 * 7


def test_weights_may_sum_to_the_largest_integer():
    path = Graph(3, [(0, 1), (1, 2)], weights=[2**61, 2**62 - 1, 2**61])
    assert solved(path).upper == 2**62
    assert 2**62 <= solved(path, node_limit=0).upper < 2**63


def test_the_search_stops_at_a_set_that_is_enough():
    graph = sized_graph(0, 120, 0.2, "whole")
    full = solved(graph)
    for enough in (1, full.lower // 2, full.lower):
        found = solved(graph, enough=enough)
        assert enough <= found.lower <= full.lower <= found.upper
        assert found.nodes < full.nodes
    assert solved(graph, enough=full.lower + 1).upper == full.upper
