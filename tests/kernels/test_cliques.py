"""Clique covers, partitions and separation, on bitsets and on neighbour lists, and the LP over them."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from raystab import Graph
from raystab.cuts._cliques.edge_cover import clique_cover
from raystab.cuts._cliques.separation import separate_cliques
from raystab.cuts._neighborhoods import induced, neighborhoods
from raystab.graphs._graph import adjacency_of
from raystab.solvers import _sparse_cliques
from raystab.solvers._lp.first_order import FirstOrderCliqueLP
from raystab.solvers._partition import CliquePartition, first_fit_shares
from raystab.solvers._sparse_cliques import cover_edges, violated_cliques
from tests.oracles import alpha
from tests.peers import sized_graph

GRAPHS = [sized_graph(0, 14, 0.6), sized_graph(1, 70, 0.1), Graph(40, nx.wheel_graph(40).edges)]


def maximal_cliques(graph, matrix):
    """The matrix's rows, once networkx has confirmed them."""
    cliques = [tuple(np.flatnonzero(row).tolist()) for row in matrix.toarray()]
    assert set(cliques) <= {tuple(sorted(clique)) for clique in nx.find_cliques(graph.to_networkx())}
    return cliques


@pytest.mark.parametrize("graph", GRAPHS)
def test_every_cover_has_maximal_cliques_that_hold_every_edge(graph):
    from_lists = [cover_edges(adjacency_of(graph), complete=complete).rows for complete in (False, True)]
    for matrix in (clique_cover(neighborhoods(graph)).matrix, *from_lists):
        pairs = [itertools.combinations(clique, 2) for clique in maximal_cliques(graph, matrix)]
        assert set(itertools.chain(*pairs)) == set(map(tuple, graph.edges.tolist()))


def test_a_cover_without_a_budget_lets_the_edges_stand_for_themselves(monkeypatch):
    monkeypatch.setattr(_sparse_cliques, "_LEAST_COVER_WORK", 0)
    monkeypatch.setattr(_sparse_cliques, "_COVER_WORK_PER_ARC", 0)
    rows = cover_edges(adjacency_of(GRAPHS[0]), complete=True).rows
    assert np.array_equal(rows.indices.reshape(-1, 2), GRAPHS[0].edges)


@pytest.mark.parametrize("graph", GRAPHS)
def test_the_separators_give_maximal_cliques_and_the_tabu_search_the_heaviest(graph):
    rng = np.random.default_rng(0)
    x = 0.7 * rng.random(graph.n) * (rng.random(graph.n) < 0.7)
    heaviest = max(x[clique].sum() for clique in nx.find_cliques(graph.to_networkx()))
    found = separate_cliques(neighborhoods(graph), x, np.flatnonzero(x), rng, steps=8).matrix
    assert x[list(maximal_cliques(graph, found)[0])].sum() == pytest.approx(heaviest)
    violated = violated_cliques(adjacency_of(graph), x, x, 0.01).rows
    assert min(x[list(clique)].sum() for clique in maximal_cliques(graph, violated)) > 1.01


def test_an_induced_matrix_is_that_of_the_subgraph():
    graph, vertices = GRAPHS[1], np.arange(69, 0, -3)
    assert np.array_equal(
        induced(neighborhoods(graph), vertices), graph.to_numpy()[np.ix_(vertices, vertices)]
    )


def test_a_partition_has_cliques_and_its_shares_bound_the_optimum():
    graph = sized_graph(0, 24, 0.5, "whole")
    partition, closed = CliquePartition(adjacency_of(graph)), graph.to_numpy() | np.eye(24, dtype=bool)
    for _ in range(5):
        partition.improve()
        assert closed[partition.labels[:, None] == partition.labels].all()
        assert set(partition.labels) == set(range(partition.count))
    assert (
        alpha(graph) <= first_fit_shares(adjacency_of(graph), graph.weights).sum() < graph.weights.sum() / 2
    )


def test_the_first_order_method_nears_the_value_of_the_clique_lp():
    graph = sized_graph(0, 14, 0.4, "whole")
    rows = [np.isin(np.arange(14), clique) for clique in nx.find_cliques(graph.to_networkx())]
    value = -linprog(-graph.weights, rows, np.ones(len(rows))).fun
    solver = FirstOrderCliqueLP(adjacency_of(graph), graph.weights, 0)
    assert sum(solver.improve(lambda bound: 1e-3 * bound)) > 0
    assert value - 1e-6 <= solver.best.upper <= 1.01 * value
