"""The separators, the nodal decomposition, the branching rule and the audit of a user's cuts."""

import networkx as nx
import numpy as np
import pytest

from raystab import Graph
from raystab._core.errors import FalseCutError
from raystab.cuts._balas_yu import branching_vertices
from raystab.cuts._chvatal_gomory.mod_k import separate_mod_k
from raystab.cuts._cliques.edge_cover import clique_cover
from raystab.cuts._neighborhoods import neighborhoods
from raystab.cuts._nodal import decomposed_nodals, nodal_rows
from raystab.cuts._own.audit import Audit
from raystab.cuts._separators import local, odd_hole
from raystab.cuts._separators.projection import Levels, anti_project, best_clique, project
from raystab.solvers._lp.rows import Rows
from tests.oracles import alpha, assert_valid, incidence
from tests.peers import sized_graph


def graph_and_point(seed, n=11):
    """A point that the edges allow, often on several of their inequalities."""
    graph = sized_graph(seed, n, 0.2 + seed % 4 / 10)
    x = np.random.default_rng(seed).choice([1 / 3, 2 / 5, 1 / 2, 1 / 2, 1 / 2, 3 / 5], n)
    for u, v in graph.edges:
        x[v] = min(x[v], 1 - x[u])
    return graph, x


def test_the_odd_hole_separator_misses_none_and_its_holes_have_no_chord():
    holes = 0
    for graph, x in map(graph_and_point, range(80)):
        odd = [cycle for cycle in nx.chordless_cycles(graph.to_networkx()) if len(cycle) % 2]
        lhs, rhs = odd_hole.separate(graph, x)
        assert_valid(graph, lhs, rhs)
        assert (len(rhs) > 0) == any(x[cycle].sum() > len(cycle) // 2 + 1e-3 for cycle in odd)
        assert all(set(np.flatnonzero(row)) in map(set, odd) for row in lhs[rhs > 1])
        holes += (rhs > 1).sum()
    assert holes > 5


@pytest.mark.parametrize("chord", [(0, 3), (2, 5), (1, 5)])
def test_a_chord_of_a_heptagon_leaves_the_pentagon_beside_it(chord):
    graph, walk = Graph(7, [*nx.cycle_graph(7).edges, chord]), np.arange(7)
    (pentagon,) = (cycle for cycle in nx.chordless_cycles(graph.to_networkx()) if len(cycle) == 5)
    assert sorted(walk[: odd_hole._without_chords(graph.to_numpy(), walk, 7)]) == sorted(pentagon)


def test_violated_edges_come_back_as_cliques_until_the_list_is_full():
    lhs, rhs = np.zeros((2, 4), np.int64), np.zeros(2, np.int64)
    assert odd_hole._search(~np.eye(4, dtype=bool), np.full(4, 0.6), np.arange(4), lhs, rhs) == 2
    assert (lhs.tolist(), rhs.tolist()) == ([[1] * 4] * 2, [1, 1])


def test_a_local_cut_of_the_wheel_is_its_facet():
    lhs, rhs = local.separate(Graph(6, nx.wheel_graph(6).edges), np.array([0, *[0.5] * 5]))
    assert (lhs[0].tolist(), rhs[0]) == ([2, 1, 1, 1, 1, 1], 2)


@pytest.mark.parametrize(("k", "most"), [(2, 1), (3, 20), (7, 20)])
def test_mod_k_cuts_are_valid_and_violated(k, most):
    cuts = 0
    for seed in range(6):
        graph = sized_graph(seed, 10, 0.5)
        rows = Rows.from_dense(np.eye(10, dtype=np.int64)[graph.edges].sum(axis=1), np.ones(graph.m))
        x = np.full(10, 0.5)
        lhs, rhs = separate_mod_k(rows, x, k, np.random.default_rng(seed), most)
        assert_valid(graph, lhs, rhs)
        assert (lhs @ x > rhs).all()
        cuts += len(rhs)
    assert cuts > 0


def test_a_valid_inequality_of_a_projected_graph_is_anti_projected_to_a_valid_one():
    changed = 0
    for seed in range(40):
        (graph, x), rng = graph_and_point(seed, 13), np.random.default_rng(seed)
        levels, clique = Levels.of(graph.to_numpy(), 2), np.empty(graph.n, np.int64)
        for level in range(2):
            start = rng.choice(np.flatnonzero(levels.last >= level))
            project(*levels, x, level, clique[: best_clique(*levels[:2], x, level, start, seed, clique)])
        lhs = rng.integers(0, 4, graph.n) * (levels.last >= 2)
        before = int((incidence(Graph(graph.n, np.argwhere(levels.born <= 2))) @ lhs).max())
        rhs = anti_project(levels, 2, lhs, before)
        assert_valid(graph, lhs[None], rhs)
        changed += rhs > before
    assert changed > 10


@pytest.mark.parametrize("reduced", [False, True])
def test_a_nodal_decomposition_is_valid_and_forbids_every_edge(reduced):
    for seed in range(3):
        graph = sized_graph(seed, 18, 0.7)
        given = clique_cover(neighborhoods(graph)).select(np.arange(2))
        cliques, genuine = decomposed_nodals(neighborhoods(graph), given, reduced=reduced)
        rows = Rows.stack([given, cliques, nodal_rows(genuine, 18)])
        lhs = rows.matrix.toarray()
        assert genuine
        assert_valid(graph, lhs, rows.rhs)
        assert (lhs[:, graph.edges].sum(axis=2) > rows.rhs[:, None]).any(axis=0).all()


def test_every_better_set_has_a_branching_vertex():
    for seed in range(30):
        graph, rng = sized_graph(seed, 12, 0.3, ["unit", "ties"][seed % 2]), np.random.default_rng(seed)
        sets, free, lhs = incidence(graph), rng.random(12) < 0.9, rng.integers(0, 2, (6, 12))
        ranks, room = Rows.from_dense(lhs, (sets @ lhs.T).max(axis=0)), alpha(graph) + seed % 5 - 2
        free[branching_vertices(graph.to_numpy(), graph.weights, free, ranks, room)] = False
        assert 0 < (sets @ (graph.weights * free)).max() <= room


def test_the_audit_admits_a_true_cut_and_refutes_a_false_one():
    audit = Audit(neighborhoods(Graph(5, nx.cycle_graph(5).edges)))
    audit.admit(Rows.from_dense(np.ones((1, 5), np.int64), np.array([2])), "mine")
    with pytest.raises(FalseCutError, match="cut 2, from mine, is false"):
        audit.admit(Rows.from_dense(np.ones((1, 5), np.int64), np.array([1])), "mine")
