import math

import networkx as nx
import numpy as np
import pytest

import raystab
from raystab import Graph, load_graph
from raystab._core.deadline import Deadline
from raystab.cuts._ellipsoid import Ellipsoid
from raystab.tasks._ellipsoids import Order, ellipsoids
from tests.oracles import WEIGHTINGS, alpha, assert_valid, certified, incidence, random_graph, run_method
from tests.peers import networkx_alpha, sized_graph

FORMS = ["kelley-clique", "kelley", "soc", "polyhedral"]
# The paper's examples: the graph, θ, each edge's multiplier μ, and whether the best ellipsoid is degenerate.
EXAMPLES = {
    "stable set": (Graph(4), 4, 0, False),
    "clique": (Graph(4, nx.complete_graph(4).edges), 1, 2, True),
    "pentagon": (Graph(5, nx.cycle_graph(5).edges), math.sqrt(5), math.sqrt(5) - 1, True),
    "vertex and edge": (Graph(3, [(1, 2)]), 2, 2, True),
}


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_papers_best_ellipsoids_reach_theta_and_are_made_definite(example):
    graph, theta, multiplier, degenerate = EXAMPLES[example]
    entries = graph.to_numpy() * multiplier / 2
    assert (np.linalg.eigvalsh(np.eye(graph.n) + entries)[0] < 1e-9) == degenerate
    shape = Ellipsoid(graph.n, np.arange(graph.n), np.ones(graph.n), entries)
    assert np.linalg.eigvalsh(shape.matrix)[0] > 0
    assert shape.reach == pytest.approx(theta, rel=1e-5)
    matrix, centre = shape.ball()
    assert np.linalg.norm(incidence(graph) @ matrix.T - centre, axis=1) == pytest.approx(1)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("source", "regularization"), [("sdp", 0), ("sdp", 0.002), ("subgradient", 0.002)])
def test_the_papers_examples_get_theta(form, source, regularization):
    for graph, theta, _, _ in EXAMPLES.values():
        upper = certified("ellipsoid", graph, form=form, source=source, regularization=regularization).upper
        assert alpha(graph) <= upper
        assert upper == pytest.approx(theta, rel=0.006)


@pytest.mark.parametrize("largest", [20, 2**24])
def test_tangents_are_valid_for_any_multipliers_and_points(largest):
    cuts = 0
    for seed in range(150):
        graph, rng = sized_graph(seed, 10, 0.4), np.random.default_rng(seed)
        entries = graph.to_numpy() * rng.normal(0.4, 0.5, (10, 10))
        shape = Ellipsoid(10, np.arange(10), rng.uniform(0.1, 3, 10), entries)
        found = shape.separate(rng.random(10) ** 0.2, largest)
        assert_valid(graph, *found)
        cuts += found.size
    assert cuts > 0


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_bound_holds_and_is_near_theta(form, weighting):
    for seed in range(8):
        graph = random_graph(seed, max_n=16, weighting=weighting)
        upper = certified("ellipsoid", graph, form=form).upper
        assert alpha(graph) <= upper <= 1.01 * run_method("theta", graph).upper


@pytest.mark.parametrize("form", ["soc", "polyhedral"])
@pytest.mark.parametrize(("source", "within"), [("sdp", 0.005), ("subgradient", 0.02)])
def test_the_conic_forms_are_as_good_as_their_solver_says(form, source, within):
    graph = sized_graph(0, 50, 0.3, "whole")
    result, theta = certified("ellipsoid", graph, form=form, source=source), run_method("theta", graph).upper
    assert 0.9998 * theta <= result.upper <= (1 + within) * theta
    assert result.upper == pytest.approx(result.stats["solver_value"], rel=2e-3)


@pytest.mark.parametrize("source", ["sdp", "subgradient"])
def test_an_ellipsoid_with_no_time_is_still_one(source):
    graph = sized_graph(0, 12, 0.4)
    [shape] = ellipsoids(graph, Order(np.arange(12), source, (0.0,), 0), deadline=Deadline())
    assert shape.reach >= alpha(graph)


def test_several_ellipsoids_come_from_the_workers(ray_cluster):
    params = {"source": "both", "regularizations": 2, "branches": 1, "rounds": 10}
    result = raystab.solve("MANN_a9", "ellipsoid", params, workers=2)
    assert result.stats["ellipsoids"] == 2 * 2 * 3
    assert result.stats["cuts"] > 10
    assert 17.4 < result.upper < 17.6


@pytest.mark.parametrize("model", ["kelley", "clique", "quadratic"])
def test_branching_finds_the_optimum(model, monkeypatch):
    monkeypatch.setattr("raystab.methods._ellipsoids.branch.heuristic_set", lambda *_: np.empty(0, np.int64))
    for seed, weighting in enumerate(["unit", "ties", "whole", "signed"] * 2):
        graph = sized_graph(seed, 30, 0.3, weighting)
        result = run_method("ellipsoid-branch", graph, model=model, rounds=3, branches=seed % 2)
        assert (result.status, result.lower) == ("optimal", networkx_alpha(graph))


def test_the_root_alone_gives_a_bound():
    result = run_method("ellipsoid-branch", load_graph("keller4"), root_only=True, rounds=5)
    assert (result.status, result.stats["nodes"]) == ("finished", 1)
    assert 11 <= result.upper <= 14.6
