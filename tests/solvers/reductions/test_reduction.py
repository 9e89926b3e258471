import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from raystab import Graph
from raystab._core.deadline import Deadline
from raystab.graphs._graph import adjacency_of
from raystab.solvers._exact.search import search
from raystab.solvers._reductions.half_integral import relax
from raystab.solvers._reductions.reduction import Reduction
from tests.peers import edge_rows, highs_alpha, sized_graph


def reduced(graph):
    return Reduction(adjacency_of(graph), graph.weights, Deadline())


def of_networkx(graph, weights=None):
    return Graph(len(graph), nx.convert_node_labels_to_integers(graph).edges, weights=weights)


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole", "huge"])
def test_a_reduction_keeps_the_optimum_and_lifts_any_set(weighting):
    for seed in range(300):
        graph = sized_graph(seed, 50, 0.03 + seed % 10 / 100, weighting)
        reduction = reduced(graph)
        inside = np.zeros(reduction.adjacency.n, np.bool_)
        vertices = reduction.lift(inside)
        assert graph.is_stable(vertices)
        assert graph.weights[vertices].sum() >= reduction.banked
        found = search(reduction.adjacency.dense(), reduction.weights)
        inside[found.vertices] = True
        vertices, optimum = reduction.lift(inside), search(graph.to_numpy(), graph.weights).upper
        assert graph.is_stable(vertices)
        assert graph.weights[vertices].sum() == reduction.banked + found.lower == optimum


@pytest.mark.parametrize(
    ("graph", "alpha"),
    [
        (nx.cycle_graph(10_001), 5000),
        (nx.balanced_tree(3, 6), 820),
        (nx.star_graph(5000), 5000),
        (nx.wheel_graph(2000), 999),
        (nx.complete_graph(100), 1),
        (nx.hypercube_graph(8), 128),
        (nx.grid_2d_graph(40, 40, periodic=True), 800),
    ],
)
def test_cycles_trees_cliques_and_bipartite_graphs_reduce_to_nothing(graph, alpha):
    reduction = reduced(of_networkx(graph))
    assert (reduction.adjacency.n, reduction.banked) == (0, alpha)


@pytest.mark.parametrize("weighting", ["unit", "ties"])
def test_hubs_whose_lists_are_never_scanned_do_not_mislead_the_rules(weighting):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        base = sized_graph(seed, 3000, 0.0005, weighting)
        spokes = [(hub, v) for hub in range(3) for v in np.flatnonzero(rng.random(3000) < 0.2)]
        weights = base.weights.copy()
        weights[:3] = rng.integers(1, 400, 3)
        graph = Graph(3000, [*base.edges.tolist(), *spokes], weights=weights)
        reduction = reduced(graph)
        rest = search(reduction.adjacency.dense(), reduction.weights)
        assert reduction.banked + rest.upper == highs_alpha(graph)


@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_the_half_integral_solution_is_optimal_for_the_lp(weighting):
    for seed in range(30):
        graph = sized_graph(seed, 80, 0.02 + seed / 1000, weighting)
        doubled = relax(adjacency_of(graph), graph.weights, Deadline()).doubled
        assert (doubled[graph.edges].sum(axis=1) <= 2).all()
        best = -linprog(-graph.weights, edge_rows(graph), np.ones(graph.m), bounds=(0, 1)).fun
        assert graph.weights @ doubled / 2 == pytest.approx(best)


@pytest.mark.parametrize(("seconds", "work"), [(0, 1e18), (None, 1)])
def test_a_flow_that_is_cut_short_decides_nothing_and_still_bounds(seconds, work):
    for seed in range(30):
        graph = sized_graph(seed, 60, 0.05, "whole")
        doubled, outflow, _ = relax(adjacency_of(graph), graph.weights, Deadline(seconds), most_work=work)
        assert (doubled == 1).all()
        total = graph.weights.sum()
        assert search(graph.to_numpy(), graph.weights).upper <= total - outflow.sum() / 2 < 0.8 * total


def test_the_flow_is_not_begun_where_the_work_would_not_pay_for_it():
    graph = of_networkx(nx.hypercube_graph(8))
    assert Reduction(adjacency_of(graph), graph.weights, Deadline(), most_work=100_000).adjacency.n == 256
