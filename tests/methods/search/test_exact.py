import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import raystab
from raystab import Graph
from raystab.engines import _sparse_complement
from raystab.graphs._load import load_graph
from raystab.solvers._exact.search import search
from tests.oracles import WEIGHTINGS, alpha, random_graph, run_method
from tests.peers import highs_alpha, networkx_alpha, sized_graph, union


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_exact_agrees_with_enumeration(weighting):
    for seed in range(500):
        graph = random_graph(seed, 15, weighting)
        result, best = run_method("exact", graph), alpha(graph)
        assert result.status == "optimal"
        assert result.lower == (pytest.approx(best, rel=1e-12) if weighting == "fractional" else best)


@pytest.mark.parametrize("weighting", ["unit", "signed", "huge"])
@pytest.mark.parametrize(
    ("n", "density"), [(63, 0.3), (64, 0.3), (65, 0.3), (127, 0.6), (128, 0.6), (129, 0.6)]
)
def test_exact_agrees_with_networkx_on_both_sides_of_a_word(n, density, weighting):
    graph = sized_graph(n + 1, n, density, weighting)
    result = run_method("exact", graph)
    assert (result.status, result.lower) == ("optimal", networkx_alpha(graph))


@pytest.mark.parametrize("weighting", ["unit", "whole", "fractional"])
def test_exact_agrees_with_highs_on_sparse_graphs(weighting):
    for seed in range(4):
        graph = sized_graph(seed, 150, 0.028, weighting)
        result = run_method("exact", graph)
        assert result.status == "optimal"
        assert result.lower == pytest.approx(highs_alpha(graph), rel=1e-9)


@pytest.mark.parametrize(
    "weights", [[0.1, 0.2, 0.1], [1e-320, 3e-320, 1e-320], [1e300, 1e-300, 0.5], [4e20, 6e20, 3e20]]
)
def test_the_bound_for_float_weights_is_never_below_the_true_sum(weights):
    result = run_method("exact", Graph(3, [(0, 1), (1, 2)], weights=weights))
    a, b, c = map(Fraction, weights)
    assert result.status == "optimal"
    assert result.upper >= max(a + c, b)


@pytest.mark.parametrize(
    ("name", "best"), [("keller4", 11), ("MANN_a27", 126), ("hamming10-2", 512), ("johnson8-4-4", 14)]
)
def test_exact_finds_the_published_optimum(name, best):
    result = run_method("exact", load_graph(name))
    assert (result.status, result.lower) == ("optimal", best)


@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_components_are_solved_one_by_one(weighting):
    parts = [sized_graph(seed, 40 + 10 * seed, 0.3, weighting) for seed in range(12)]
    result = run_method("exact", union(parts))
    assert (result.status, result.stats["components"]) == ("optimal", 12)
    assert result.lower == sum(search(part.to_numpy(), part.weights).upper for part in parts)


@pytest.mark.parametrize("weighting", ["unit", "whole", "huge"])
def test_the_bounds_hold_at_any_node_limit(weighting):
    parts = [sized_graph(seed, 160, 0.25, weighting) for seed in range(2)]
    best = sum(search(part.to_numpy(), part.weights).upper for part in parts)
    for limit in (1, 30, 1000):
        result = run_method("exact", union(parts), node_limit=limit)
        assert result.status == "finished"
        assert result.lower <= best <= result.upper
        assert result.stats["nodes"] <= limit + 4


def test_more_nodes_give_a_lower_bound_from_above():
    graph = sized_graph(0, 400, 0.1)
    early, late = (run_method("exact", graph, node_limit=limit) for limit in (1, 200_000))
    assert late.lower < late.upper < early.upper - 3


@pytest.mark.parametrize("seconds", [1e-9, 0.2])
def test_a_time_limit_gives_a_set_and_a_bound(seconds):
    result = run_method("exact", load_graph("hamming10-4"), time_limit=seconds)
    assert result.status == "time_limit"
    assert 0 < result.lower <= 40 <= result.upper


def test_a_node_limit_below_one_is_refused():
    with pytest.raises(raystab.InputError, match="node_limit"):
        run_method("exact", Graph(1), node_limit=0)


def test_a_seed_gives_the_same_set_again():
    graph = sized_graph(0, 170, 0.25)
    first, again = (run_method("exact", graph, seed=3) for _ in range(2))
    assert (first.vertices, first.stats) == (again.vertices, again.stats)


@pytest.mark.parametrize("weighting", ["unit", "signed", "whole", "huge"])
@pytest.mark.parametrize("root_work", [1, 10**7])
def test_cliques_of_a_sparse_graph_agree_with_networkx(weighting, root_work, monkeypatch):
    monkeypatch.setattr(_sparse_complement, "_ROOT_WORK", root_work)
    for seed in range(2):
        sparse, core = sized_graph(seed, 1100, 0.004, weighting), sized_graph(seed, 50, 0.7)
        graph = Graph(1100, np.concatenate([sparse.edges, 21 * core.edges]), weights=sparse.weights)
        weights = np.maximum(graph.weights, 0).tolist()
        best = max(sum(weights[v] for v in clique) for clique in nx.find_cliques(graph.to_networkx()))
        result = run_method("exact", graph.complement())
        assert (result.status, result.lower) == ("optimal", best)
        stopped = run_method("exact", graph.complement(), node_limit=2)
        assert stopped.lower <= best <= stopped.upper


def test_a_dense_core_of_many_colours_is_searched_like_any_graph():
    core = sized_graph(0, 170, 0.02, "ties")
    graph = union([core.complement(), sized_graph(0, 1100, 0.003)])
    assert run_method("exact", graph.complement()).lower == highs_alpha(core)


def test_the_complement_of_a_large_sparse_graph_is_never_built():
    rng = np.random.default_rng(0)
    planted = rng.choice(200_000, 12, replace=False)
    edges = np.concatenate([rng.integers(0, 200_000, (600_000, 2)), list(itertools.combinations(planted, 2))])
    result = run_method("exact", Graph(200_000, edges).complement())
    assert (result.status, result.vertices) == ("optimal", sorted(planted))
