import networkx as nx
import numpy as np
import pytest

from raystab import Graph
from raystab.cuts._cliques.rows import clique_rows, distinct_cliques
from raystab.cuts._lifting import lift
from raystab.cuts._neighborhoods import neighborhoods
from raystab.cuts._nodal import decomposed_nodals
from raystab.solvers._lp.rows import Rows
from tests.oracles import alpha, random_graph


def members(rows):
    return [set(np.flatnonzero(row).tolist()) for row in rows.matrix.toarray()]


@pytest.mark.parametrize("reduced", [False, True])
def test_decomposition_leaves_maximal_cliques_and_connected_sets_without_a_simplicial_vertex(reduced):
    for seed in range(25):
        graph = random_graph(seed, 26)
        whole = graph.to_networkx()
        cliques, genuine = decomposed_nodals(neighborhoods(graph), Rows.none(graph.n), reduced=reduced)
        maximal = list(map(set, nx.find_cliques(whole)))
        assert all(clique in maximal for clique in members(cliques))
        for nodal in genuine:
            part = whole.subgraph(nodal.members.tolist())
            assert set(part) <= set(whole[nodal.center])
            assert nx.is_connected(part)
            assert all(part.degree(v) > 1 and nx.clustering(part, v) < 1 for v in part)
            assert nodal.rank >= alpha(graph.subgraph(nodal.members))


def test_a_neighbourhood_splits_again_after_a_simplicial_vertex_goes():
    # Vertex 10 hangs on 11, which joins two pentagons. Vertex 12 sees them all.
    pentagons = [(base + i, base + (i + 1) % 5) for base in (0, 5) for i in range(5)]
    graph = Graph(13, [*pentagons, (10, 11), (11, 0), (11, 5), *((12, v) for v in range(12))])
    cliques, genuine = decomposed_nodals(neighborhoods(graph), Rows.none(13), reduced=True)
    assert members(cliques)[0] == {10, 11, 12}
    assert [(nodal.center, nodal.members.tolist()) for nodal in genuine] == [
        (12, [0, 1, 2, 3, 4]),
        (12, [5, 6, 7, 8, 9]),
    ]


def test_repeated_cliques_are_dropped_whatever_their_order():
    cliques = clique_rows(np.array([0, 2, 5, 7]), np.array([0, 1, 0, 1, 2, 1, 0]), 3)
    assert members(distinct_cliques(cliques)) == [{0, 1}, {0, 1, 2}]


def test_lifting_agrees_with_enumeration_of_each_coefficient_in_turn():
    for seed in range(60):
        graph = random_graph(seed, 14)
        start = np.random.default_rng(seed).integers(0, 3, graph.n)
        rhs = alpha(Graph(graph.n, graph.edges, weights=start))
        expected = start.copy()
        for v in range(graph.n):
            others = expected.copy()
            others[[v, *graph.neighbors(v)]] = 0
            expected[v] = rhs - alpha(Graph(graph.n, graph.edges, weights=others))
        lifted = lift(graph.to_numpy(), start, rhs)
        assert lifted.exact
        assert lifted.coefficients.tolist() == expected.tolist()
