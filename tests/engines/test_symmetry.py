"""Orbital branching, against networkx."""

import itertools

import numpy as np
import pytest

from raystab import Context, Graph, load_graph
from raystab._core.checkpoint import Checkpoint
from raystab._core.context import services
from raystab._core.deadline import Deadline
from raystab.engines import _bitset_search, _bitset_tree, _dispatcher, _schedule, _symmetry
from raystab.graphs._graph import adjacency_of, weight_of
from raystab.relaxations._sdp_tree import expansion
from raystab.solvers import _branch_reduce, _orbital
from raystab.solvers._bitset import pack_lists
from raystab.solvers._exact import orbital
from raystab.solvers._exact.frontier import advance, whole_tree
from raystab.solvers._exact.tree import Frontier, make_problem
from tests.engines.running import assert_solved, optimum, run_engines
from tests.engines.workers import DisorderlyWorkers
from tests.oracles import certified, run_method
from tests.symmetric import heaviest, symmetric_graph


@pytest.fixture
def on_every_orbit(monkeypatch):
    """Otherwise the plain search would settle a small graph before anyone looked for its symmetry."""
    monkeypatch.setattr(orbital, "_TRIAL_ROUNDS", 0)
    monkeypatch.setattr(_orbital, "LEAST_ORBIT", 2)


def shuffled(name):
    graph = load_graph(name)
    return graph.subgraph(np.random.default_rng(0).permutation(graph.n))


@pytest.mark.usefixtures("on_every_orbit")
@pytest.mark.parametrize("weighting", ["unit", "kept", "broken"])
@pytest.mark.parametrize(
    "seeds", [range(100), pytest.param(range(100, 1100), marks=pytest.mark.slow)], ids=len
)
def test_the_search_agrees_with_networkx(weighting, seeds):
    split = 0
    for seed in seeds:
        graph = symmetric_graph(seed, weighting)
        problem = make_problem(pack_lists(adjacency_of(graph)), graph.weights)
        root = whole_tree(problem)[0]._replace(is_symmetric=True)
        split += any(child.is_symmetric for child in advance(problem, Frontier([root], 0), work=1).subtrees)
        done = advance(problem, Frontier([root], 0))
        assert graph.is_stable(done.vertices)
        assert weight_of(graph, done.vertices) == done.cutoff == heaviest(graph), seed
    assert split > len(seeds) / 2


@pytest.fixture
def from_the_start(monkeypatch, on_every_orbit):
    monkeypatch.setattr(_bitset_search, "_FIRST_REVIEW", 1)
    monkeypatch.setattr(_bitset_search, "_SYMMETRY_REMAINDER", 0)
    monkeypatch.setattr(_symmetry, "_LEAST_ROUNDS", 0)
    monkeypatch.setattr(_symmetry, "_SHARE", 10**6)
    monkeypatch.setattr(_schedule, "_FIRST_WORK", 10)


@pytest.mark.usefixtures("from_the_start")
@pytest.mark.parametrize("engines", ["bitset", "bitset,probing"])
@pytest.mark.parametrize("weighting", ["unit", "kept", "broken"])
def test_so_do_the_engines_on_workers_that_answer_in_any_order(engines, weighting, monkeypatch):
    monkeypatch.setattr(_dispatcher, "TRIP_WORK", 0)
    monkeypatch.setattr(_bitset_tree, "_PEELING_WORK", 0)
    monkeypatch.setattr("raystab.engines._open_nodes.TASK_COST", 100)
    monkeypatch.setattr(_bitset_search, "_LOOK_WORK", 0)
    used = 0
    for seed in range(40):
        graph, context = symmetric_graph(seed, weighting, max_n=40), Context()
        context.workers, services(context).workers = 5, DisorderlyWorkers(seed)
        assert_solved(graph, problem := run_engines(graph, engines, context), heaviest(graph))
        used += problem.portfolio.stats["symmetric_components"]
    assert used >= 5


@pytest.mark.usefixtures("from_the_start")
def test_a_checkpoint_keeps_the_subtrees_that_are_still_symmetric(monkeypatch):
    monkeypatch.setattr("raystab.engines._portfolio._KEPT_FROM", 0)
    graph, saved, restarts = shuffled("keller4"), [b""], 0
    for _ in range(2000):
        context = Context()
        services(context).checkpoint = Checkpoint(bytes, lambda piece: saved.append(piece.data), saved[-1])
        problem = run_engines(graph, "bitset", context, node_limit=5)
        services(context).checkpoint.flush()
        restarts += problem.portfolio.stats["symmetric_components"]
        if problem.is_closed():
            break
    assert_solved(graph, problem, optimum(graph))
    assert (restarts, len(saved) > 3) == (1, True)


@pytest.fixture
def orbits(monkeypatch):
    """The sizes of the orbits that the trees have found."""
    sizes, build = [], _orbital.Orbit

    def noted(vertices, *rest):
        sizes.extend([len(vertices)] if len(vertices) else [])
        return build(vertices, *rest)

    monkeypatch.setattr(_orbital, "Orbit", noted)
    return sizes


SEEDS = [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)]


@pytest.mark.usefixtures("on_every_orbit")
@pytest.mark.parametrize("weighting", ["unit", "kept", "broken"])
@pytest.mark.parametrize("seeds", SEEDS, ids=len)
def test_branch_and_reduce_agrees_with_networkx(weighting, seeds, orbits, monkeypatch):
    monkeypatch.setattr(_branch_reduce, "_BITSET_VERTICES", 0)
    for seed in seeds:
        graph, paths = symmetric_graph(seed, weighting, max_n=40), _branch_reduce.Paths([b""], 0)
        limits = {"work": 10**12, "nodes": 3, "deadline": Deadline()}
        while paths.open:  # Each call rebuilds its path, orbits and all.
            paths = _branch_reduce.branch_and_reduce(
                adjacency_of(graph), graph.weights, paths, uses_orbits=True, **limits
            )
            if paths.vertices is not None:
                assert graph.is_stable(paths.vertices)
                assert weight_of(graph, paths.vertices) == paths.cutoff
        assert paths.cutoff == heaviest(graph), seed
    assert len(orbits) > len(seeds)


@pytest.mark.usefixtures("on_every_orbit")
@pytest.mark.parametrize("engine", ["lp-branch", "sdp-branch"])
@pytest.mark.parametrize("weighting", ["unit", "kept", "broken"])
@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 200), marks=pytest.mark.slow)], ids=len)
def test_the_trees_of_relaxations_agree_with_networkx(engine, weighting, seeds, orbits, monkeypatch):
    """Neither has a heuristic here, so a wrong orbit would lose the optimum."""
    monkeypatch.setattr("raystab.relaxations._lp_tree.incumbent.Incumbent.improve", lambda *_: None)
    monkeypatch.setattr(expansion, "_SEARCHED_VERTICES", 0)
    for seed in seeds:
        graph = symmetric_graph(seed, weighting, max_n=30)
        assert_solved(graph, run_engines(graph, engine), heaviest(graph))
    assert len(orbits) > len(seeds) / 2


@pytest.mark.parametrize(("method", "params"), [("exact", {"proof": True}), ("sdp-branch", {})])
def test_a_method_proves_more_with_symmetry_than_without(method, params):
    graph = shuffled("1zc.256" if method == "exact" else "keller4")
    params = params | {"node_limit": 100_000} if method == "exact" else params
    plain = run_method(method, graph, symmetry=False, **params)
    result = certified(method, graph, **params)
    assert result.status == "optimal"
    assert 2 * result.stats["nodes"] < plain.stats["nodes"]
    assert "symmetric_components" not in plain.stats


def steiner_graph(dimension):
    """As the MANN graphs: the points of an affine space over three elements, and a triangle for each line."""
    points = list(itertools.product(range(3), repeat=dimension))
    pairs = itertools.combinations(points, 2)
    lines = {frozenset([p, q, tuple(-(a + b) % 3 for a, b in zip(p, q, strict=True))]) for p, q in pairs}
    edges = []
    for number, line in enumerate(sorted(map(sorted, lines))):
        corners = range(len(points) + 3 * number, len(points) + 3 * number + 3)
        edges += [*itertools.combinations(corners, 2), *zip(map(points.index, line), corners, strict=True)]
    return Graph(len(points) + 3 * len(lines), edges), len(lines)


def test_the_default_finds_the_symmetry_of_a_large_sparse_graph():
    """The largest set without a line has 20 of the 81 points (Pellegrino 1970)."""
    graph, lines = steiner_graph(4)
    result = run_method("exact", graph.subgraph(np.random.default_rng(0).permutation(graph.n)))
    assert (result.status, result.lower, result.stats["symmetric_components"]) == ("optimal", lines + 20, 1)
