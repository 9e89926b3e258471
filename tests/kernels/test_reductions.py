"""The reduction rules, the half-integral LP and connected components."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from raystab import Graph
from raystab._core.deadline import Deadline
from raystab.checker._reductions import replay_reductions
from raystab.graphs._graph import adjacency_of
from raystab.solvers._reductions import rules
from raystab.solvers._reductions.components import component_labels
from raystab.solvers._reductions.editable import HUB, LOG_MARGIN, storage_for
from raystab.solvers._reductions.half_integral import relax
from raystab.solvers._reductions.reduction import Reduction
from raystab.solvers._reductions.rules import DESKS, STRUCTION, TWINS, UNCONFINED, Rules, apply_rules
from tests.peers import edge_rows, highs_alpha, sized_graph
from tests.solvers.reductions.test_rules import (
    best_set,
    check,
    plant_desk,
    plant_funnel,
    plant_nothing,
    plant_twins,
    planted_graph,
)


@pytest.mark.parametrize(
    ("chosen", "plant"),
    [(STRUCTION, plant_funnel), (TWINS, plant_twins), (UNCONFINED, plant_nothing), (DESKS, plant_desk)],
)
def test_a_rule_keeps_the_optimum_and_lifts_stable_sets(chosen, plant):
    graphs = [planted_graph(seed, plant) for seed in range(60)]
    assert sum(check(*graph, Rules(chosen)) < len(graph[1]) for graph in graphs) > 10


def test_trials_keep_the_optimum_whether_they_are_kept_or_rolled_back():
    graphs = [planted_graph(seed, plant_nothing, least=24) for seed in range(6)]
    trials = [Rules(), Rules(growth=3, patience=300)]
    sizes = np.array([[check(*graph, each) for each in trials] for graph in graphs])
    assert (sizes[:, 1] <= sizes[:, 0]).all()
    assert 0 < np.count_nonzero(sizes[:, 1] < sizes[:, 0]) < 6


def test_a_graph_is_as_it_was_after_trials_that_all_fail():
    graph = Graph(20, nx.dodecahedral_graph().edges)
    plain, tried = (
        apply_rules(adjacency_of(graph), graph.weights, each, Deadline(), everywhere=True)
        for each in (Rules(edge_price=0), Rules(growth=6, edge_price=0))
    )
    assert tried.work > 2 * plain.work
    assert (tried.banked, tried.weights.tolist()) == (0, [1] * 20)
    assert np.array_equal(tried.adjacency.edges(), graph.edges)


@pytest.mark.parametrize(("vertices", "arcs", "log"), [(0, 999, 999), (99, 0, 999), (99, 999, 5)])
def test_the_rules_hold_back_where_their_storage_is_full(vertices, arcs, log, monkeypatch):
    def tight_storage(n, given_arcs):
        return storage_for(n, given_arcs)._replace(
            columns=np.empty((10, n + vertices), np.int64),
            arcs=np.empty(given_arcs + arcs, np.int64),
            log=np.empty(LOG_MARGIN + log, np.int64),
        )

    graphs = [planted_graph(seed, plant_desk) for seed in range(15)]
    roomy = sum(check(*graph, Rules(growth=2)) for graph in graphs)
    monkeypatch.setattr(rules, "storage_for", tight_storage)
    assert sum(check(*graph, Rules(growth=2)) for graph in graphs) > roomy
    for graph in graphs:
        check(*graph, Rules(DESKS))


def test_no_struction_lets_the_weights_overflow():
    graph = Graph(12, nx.circulant_graph(12, [1, 3]).edges, weights=np.full(12, 2**59))
    check(graph.to_numpy(), graph.weights, Rules(STRUCTION, growth=32))


@pytest.mark.parametrize("chosen", [STRUCTION, TWINS, UNCONFINED, Rules().chosen])
def test_a_hub_does_not_mislead_the_rules(chosen):
    n = HUB + 6
    wheel = Graph(n, nx.wheel_graph(n).edges, weights=[150, *[1] * (n - 1)])
    applied = apply_rules(adjacency_of(wheel), wheel.weights, Rules(chosen), Deadline(), everywhere=True)
    left = Graph(applied.adjacency.n, applied.adjacency.edges(), weights=applied.weights)
    assert applied.banked + (highs_alpha(left) if left.n else 0) == (n - 1) // 2


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole"])
def test_the_checker_rebuilds_an_explained_reduction_and_sets_travel_both_ways(weighting):
    for seed in range(5):
        graph = sized_graph(seed, 26, 0.12 + seed / 30, weighting)
        reduction = Reduction(adjacency_of(graph), graph.weights, Deadline(), explained=True, bold=False)
        left, banked = replay_reductions(graph, graph.weights.tolist(), reduction.explain().tolist())
        assert np.array_equal(left.edges, reduction.adjacency.edges())
        rest, inside = best_set(left.to_numpy(), left.weights)
        lifted = reduction.lift(inside)
        assert graph.weights[lifted].sum() == banked + rest == highs_alpha(graph)
        assert left.is_stable(reduction.project(lifted))


def test_a_bipartite_graph_that_no_rule_fits_falls_to_the_lp():
    cube = Graph(32, nx.convert_node_labels_to_integers(nx.hypercube_graph(5)).edges)
    reduction = Reduction(adjacency_of(cube), cube.weights, Deadline(), bold=False)
    assert (reduction.adjacency.n, reduction.banked) == (0, 16)


@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_the_half_integral_solution_is_optimal_for_the_lp(weighting):
    for seed in range(4):
        graph = sized_graph(seed, 40, 0.07, weighting)
        doubled = relax(adjacency_of(graph), graph.weights, Deadline()).doubled
        assert (doubled[graph.edges].sum(axis=1) <= 2).all()
        best = -linprog(-graph.weights, edge_rows(graph), np.ones(graph.m), bounds=(0, 1)).fun
        assert graph.weights @ doubled / 2 == pytest.approx(best)


def test_the_components_are_those_of_networkx():
    graph = sized_graph(0, 40, 0.04)
    count, labels = component_labels(adjacency_of(graph))
    components = [set(np.flatnonzero(labels == label)) for label in range(count)]
    assert components == sorted(nx.connected_components(graph.to_networkx()), key=min)
