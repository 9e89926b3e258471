import itertools

import networkx as nx
import numpy as np

from raystab.cuts._cliques.edge_cover import clique_cover
from raystab.cuts._cliques.separation import separate_cliques
from raystab.cuts._neighborhoods import neighborhoods
from tests.oracles import random_graph


def cliques_of(rows):
    assert (rows.rhs == 1).all()
    assert (rows.matrix.data == 1).all()
    return [frozenset(np.flatnonzero(row).tolist()) for row in rows.matrix.toarray()]


def assert_maximal(graph, cliques):
    matrix = graph.to_numpy() | np.eye(graph.n, dtype=bool)
    for clique in cliques:
        assert set(np.flatnonzero(matrix[list(clique)].all(axis=0))) == clique


def test_a_cover_has_maximal_cliques_that_hold_every_edge():
    for seed in range(40):
        graph = random_graph(seed, max_n=140)
        graph = graph.complement() if seed % 2 else graph
        cliques = cliques_of(clique_cover(neighborhoods(graph)))
        assert_maximal(graph, cliques)
        covered = {pair for clique in cliques for pair in itertools.combinations(sorted(clique), 2)}
        assert covered == set(map(tuple, graph.edges.tolist()))


def test_the_separator_gives_distinct_maximal_cliques():
    for seed in range(40):
        graph, rng = random_graph(seed, max_n=140), np.random.default_rng(seed)
        x = rng.random(graph.n) * (rng.random(graph.n) < 0.7)
        cliques = cliques_of(separate_cliques(neighborhoods(graph), x, np.flatnonzero(x), rng, steps=20))
        assert_maximal(graph, cliques)
        assert len(set(cliques)) == len(cliques)


def test_the_separator_finds_the_heaviest_clique_of_a_small_graph():
    for seed in range(100):
        graph, rng = random_graph(seed, max_n=16), np.random.default_rng(seed)
        x = rng.random(graph.n)
        found = separate_cliques(neighborhoods(graph), x, np.arange(graph.n), rng, steps=150)
        heaviest = [x[clique].sum() for clique in nx.find_cliques(graph.to_networkx())]
        assert np.allclose((found.matrix @ x)[:1], sorted(heaviest)[-1:])
