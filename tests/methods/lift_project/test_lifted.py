import itertools

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import raystab
from raystab import Context, Graph, load_graph
from raystab._core.context import services
from raystab.graphs._generators._circulant import antiweb, web
from raystab.methods._lift_project.mkk import mkk
from tests.oracles import WEIGHTINGS, alpha, certified, random_graph, run_method
from tests.peers import sized_graph

VARIANTS = {
    "admm": ("mkk", {}),
    "core": ("mkk", {"engine": "core"}),
    "plus": ("mkk-plus", {}),
    "edges": ("lovasz-schrijver", {}),
    "triangles": ("lovasz-schrijver", {"triangles": "all"}),
}


def forms(graph, cliques):
    """xᵢ and 1 − x(C), as rows."""
    rows = [[1, *(-(v in clique) for v in range(graph.n))] for clique in cliques]
    return np.vstack([np.eye(graph.n, graph.n + 1, 1), np.reshape(rows, (-1, graph.n + 1))])


def written_out(graph, constraints, semidefinite):
    y = cp.Variable((graph.n + 1,) * 2, **{"PSD" if semidefinite else "symmetric": True})
    pattern = [y[0, 0] == 1, cp.diag(y) == y[0], y[tuple(graph.edges.T + 1)] == 0]
    problem = cp.Problem(cp.Maximize(graph.weights @ y[0, 1:]), pattern + constraints(y))
    return problem.solve(solver="SCS", eps=1e-6) if semidefinite else problem.solve(solver="HIGHS")


def products(graph, semidefinite):
    k = forms(graph, list(nx.find_cliques(graph.subgraph(range(graph.n)).to_networkx())))
    return written_out(graph, lambda y: [k @ y @ k.T >= 0], semidefinite)


def with_gaps():
    """Small graphs on which the relaxations are not exact, unweighted and weighted."""
    paley, rng = load_graph("paley17"), np.random.default_rng(0)
    yield Graph(17, paley.edges)
    yield Graph(17, paley.edges, weights=rng.integers(20, 23, 17))
    yield sized_graph(3, 22, 0.3, "ties")


@pytest.mark.parametrize("graph", [*with_gaps()])
def test_both_engines_agree_with_the_full_linear_program(graph):
    full = products(graph, semidefinite=False)
    admm = certified("mkk", graph).upper
    core = certified("mkk", graph, engine="core", product_slack=1, core_size=10**6).upper
    assert full * (1 - 1e-7) <= min(admm, core)
    assert (admm, core) == pytest.approx((full, full), rel=5e-4)


@pytest.mark.parametrize("graph", [*with_gaps()])
@pytest.mark.slow
def test_mkk_plus_agrees_with_scs(graph):
    assert certified("mkk-plus", graph).upper == pytest.approx(products(graph, semidefinite=True), rel=5e-4)


@pytest.mark.parametrize("triangles", ["none", "homogeneous", "all"])
@pytest.mark.parametrize("graph", [*with_gaps(), load_graph("paley29")])
def test_lovasz_schrijver_agrees_with_scs(graph, triangles):
    adjacent = graph.to_numpy()
    triples = np.array([t for t in itertools.permutations(range(graph.n), 3) if t[0] < t[1]])
    edge, stable = adjacent[tuple(triples[:, :2].T)], [graph.is_stable(triple) for triple in triples]

    def constraints(y):
        i, j, k = triples[edge | stable if triangles != "none" else edge].T + 1
        first = y[i, k] + y[j, k] <= y[k, k] + y[i, j]
        i, j, k = triples[edge | stable if triangles == "all" else edge].T + 1
        return [y >= 0, first, y[i, i] + y[j, j] + y[k, k] <= 1 + y[i, j] + y[i, k] + y[j, k]]

    upper = certified("lovasz-schrijver", graph, triangles=triangles).upper
    assert upper == pytest.approx(written_out(graph, constraints, semidefinite=True), rel=5e-4)


def lifted_on(graph, stable):
    """A new vertex that weighs as much as a stable set, joined to it and to its neighbours."""
    joined = {v for member in stable for v in [member, *graph.neighbors(member)]}
    edges = [*graph.edges.tolist(), *((graph.n, v) for v in joined)]
    return Graph(graph.n + 1, edges, weights=[*graph.weights, graph.weights[stable].sum()])


@pytest.mark.parametrize("variant", ["admm", "core", "plus"])
@pytest.mark.slow
def test_webs_antiwebs_and_their_liftings_get_their_rank(variant):
    method, params = VARIANTS[variant]
    ranks = [(web(p, q), q, [0, 1]) for p, q in ((7, 2), (8, 3), (11, 4))]
    ranks += [(antiweb(p, q), p // q, [0, q]) for p, q in ((8, 3), (13, 5))]
    for graph, rank, stable in ranks:
        for each in (graph, lifted_on(graph, stable), lifted_on(lifted_on(graph, [2]), stable)):
            assert rank <= certified(method, each, **params).upper <= rank * (1 + 2e-4)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("stop", [{"max_iterations": 1}, {"max_iterations": 230}, {"time_limit": 0}])
def test_the_bound_holds_at_any_stop(variant, stop):
    method, params = VARIANTS[variant]
    for seed, weighting in enumerate([*WEIGHTINGS] * 3):
        graph = sized_graph(seed, 20, 0.3, weighting) if seed % 4 else random_graph(seed, 5, weighting)
        assert certified(method, graph, **params, **stop).upper >= alpha(graph)


def test_a_core_chosen_by_multipliers_is_as_good_as_the_published_bound():
    result = certified("mkk", load_graph("MANN_a9"), engine="core", core_size=1500)
    assert result.stats["core_rows"] <= 1500 < result.stats["pool_rows"]
    assert 16.79 <= result.upper <= 16.85 * 1.01
    assert run_method("mkk", load_graph("MANN_a9"), engine="core").upper == pytest.approx(16.8, rel=1e-4)


def test_hamming6_4_has_a_solution_above_the_published_bound_of_4():
    """It meets the products of all 10,752 maximal cliques, in units of 1/76, so M(K,K) is 80/19 at least."""
    graph = load_graph("hamming6-4")
    distances = np.array([[(u ^ v).bit_count() for v in range(64)] for u in range(64)])
    assert np.array_equal(graph.to_numpy(), (distances > 0) & (distances < 4))
    y = np.full((65, 65), 5, np.float32)
    y[0, 0], y[1:, 1:] = 76, 5 * (distances == 0) + (distances == 4)
    k = forms(graph, list(nx.find_cliques(graph.subgraph(range(64)).to_networkx()))).astype(np.float32)
    assert min((block @ y @ k.T).min() for block in np.array_split(k, 20)) == 0
    assert 80 / 19 <= run_method("mkk", graph, max_iterations=1500).upper <= 4.3


def test_the_cliques_fit_the_memory_limit():
    graph, counts = load_graph("keller4"), []
    for limit in (1, np.inf):
        context = Context()
        services(context).memory_limit = limit
        counts.append(mkk(graph, context, max_iterations=101).stats["cliques"])
    assert counts[0] == graph.n < counts[1]


def test_workers_separate_the_same_cliques_as_one_process(ray_cluster):
    alone, shared = (raystab.solve("gnp-60-0.4-1", "mkk", {"max_iterations": 300}, workers=n) for n in (1, 2))
    assert alone.stats["cliques_tried"] == shared.stats["cliques_tried"] > 0
    assert alone.upper == pytest.approx(shared.upper)


@pytest.mark.parametrize("method", ["mkk", "mkk-plus", "lovasz-schrijver"])
def test_threads_give_the_same_bound_but_for_rounding(method):
    graph = raystab.load_graph("gnp-160-0.1-1")
    alone, shared = (certified(method, graph, max_iterations=100, workers=count).upper for count in (1, 2))
    assert shared == pytest.approx(alone, rel=1e-4)
