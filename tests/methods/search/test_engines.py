"""Each engine of the exact search alone, against an independent optimum, and the choice among them."""

import itertools
import os
import signal
import subprocess

import networkx as nx
import numpy as np
import pytest

import raystab
from raystab import Context, Graph
from raystab._core.checkpoint import Checkpoint
from raystab._core.context import services
from raystab._core.deadline import Deadline
from raystab.graphs._graph import adjacency_of, weight_of
from raystab.methods._shared.search import component, covering, programming, reducing
from raystab.methods._shared.search.branching import Branching
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.keeper import Keeper
from raystab.solvers import _branch_reduce
from raystab.solvers._exact.search import search
from raystab.solvers._partition import CliquePartition
from raystab.solvers._reductions.reduction import Part
from tests.methods.search.workers import DisorderlyWorkers
from tests.oracles import alpha, random_graph, run_method
from tests.peers import planted_cover, sized_graph


def inputs(graph, context=None):
    """What an engine is made from."""
    total = int(graph.weights.sum())
    return (
        Part(adjacency_of(graph), graph.weights, total),
        Best(total, 0, lambda _: None),
        Effort(context or Context()),
    )


def assert_solved(graph, best, optimum):
    assert graph.is_stable(best.vertices)
    assert weight_of(graph, best.vertices) == best.lower == best.upper == optimum


@pytest.fixture
def little_bitset_search(monkeypatch):
    monkeypatch.setattr(_branch_reduce, "_BITSET_WORK", 1)


@pytest.mark.usefixtures("little_bitset_search")
@pytest.mark.parametrize("weighting", ["unit", "ties", "whole"])
@pytest.mark.parametrize("bitset_vertices", [0, 1500])
def test_branch_and_reduce_finds_the_optimum(weighting, bitset_vertices, monkeypatch):
    monkeypatch.setattr(_branch_reduce, "_BITSET_VERTICES", bitset_vertices)
    nodes = 0
    for seed in range(12):
        graph = sized_graph(seed, 60, 0.1 + seed / 100, weighting)
        part, best, effort = inputs(graph)
        reducing.Reducing(part, best, effort).run(10**12)
        assert_solved(graph, best, search(graph.to_numpy(), graph.weights).upper)
        nodes += effort.stats["nodes"]
    assert nodes > 30


@pytest.mark.usefixtures("little_bitset_search")
@pytest.mark.parametrize("side_work", [1, 10**9])
def test_branch_and_reduce_solves_the_components_into_which_a_node_falls(side_work, monkeypatch):
    monkeypatch.setattr(_branch_reduce, "_SIDE_WORK", side_work)
    halves = [sized_graph(seed, 45, 0.25, "whole") for seed in range(2)]
    edges = [*halves[0].edges, *(halves[1].edges + 45), *((90, v) for v in range(0, 90, 2))]
    graph = Graph(91, edges, weights=[*halves[0].weights, *halves[1].weights, halves[0].weights.max()])
    part, best, effort = inputs(graph)
    reducing.Reducing(part, best, effort).run(10**12)
    assert_solved(graph, best, search(graph.to_numpy(), graph.weights).upper)


@pytest.mark.usefixtures("little_bitset_search")
def test_branch_and_reduce_loses_no_path_among_workers_or_in_a_checkpoint(monkeypatch):
    monkeypatch.setattr(reducing, "SLICE_WORK", 500_000)
    graph, saved = sized_graph(1, 90, 0.12), b""
    for runs in range(1000):
        context, pieces = Context(), []
        context.workers, services(context).workers = 5, DisorderlyWorkers(runs)
        part, best, effort = inputs(graph, context)
        effort.keeper = Keeper(checkpoint := Checkpoint(save=pieces.append, saved=saved))
        reducing.Reducing(part, best, effort).run(10_000_000)
        effort.keeper.save()
        checkpoint.flush()
        saved = pieces[-1].data
        if best.is_closed():
            break
    assert_solved(graph, best, search(graph.to_numpy(), graph.weights).upper)
    assert runs > 2


def test_a_partition_consists_of_cliques():
    for seed in range(100):
        graph = sized_graph(seed, 40, seed / 100)
        partition = CliquePartition(adjacency_of(graph))
        partition.improve(seed * 30_000, 3, Deadline())
        assert set(partition.labels) == set(range(partition.count))
        together = (partition.labels[:, None] == partition.labels) & ~np.eye(40, dtype=bool)
        assert graph.to_numpy()[together].all()


@pytest.mark.parametrize("most_weight", [1, 3])
@pytest.mark.parametrize("shortfall", [0, 1, 100])
def test_the_sat_solver_agrees_with_enumeration_whatever_set_is_known(most_weight, shortfall, monkeypatch):
    monkeypatch.setattr(covering, "_MOST_TWINS", 2)
    for seed in range(150):
        edges = random_graph(seed, 14, "unit")
        weights = 5 * np.random.default_rng(seed).integers(1, most_weight + 1, edges.n)
        if not edges.n:
            continue
        graph = Graph(edges.n, edges.edges, weights=weights)
        (part, best, effort), optimum = inputs(graph), alpha(graph)
        best.wanted = max(0, optimum - 5 * shortfall)
        engine = covering.Covering(part, best, effort)
        engine.improve_partition(10**5)
        engine.ask_for_cores(10**10)
        assert best.upper == optimum
        assert best.lower == optimum or not shortfall
        assert graph.is_stable(best.vertices)


def test_the_sat_solver_counts_many_misses_rightly():
    for seed in range(10):
        part, best, effort = inputs(graph := sized_graph(seed, 70, 0.15))
        engine = covering.Covering(part, best, effort)
        engine.improve_partition(10**5)
        optimum = search(graph.to_numpy(), graph.weights).upper
        assert best.upper > optimum + 2
        engine.ask_for_cores(10**11)
        assert_solved(graph, best, optimum)


@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_scip_alone_finds_the_optimum(weighting):
    part, best, effort = inputs(graph := sized_graph(0, 120, 0.04, weighting))
    programming.Programming(part, best, effort).run(10**13)
    assert_solved(graph, best, search(graph.to_numpy(), graph.weights).upper)


def test_the_bitset_search_finds_a_hidden_clique_cover():
    part, best, effort = inputs(graph := planted_cover(30, 12, 0.17))
    engine = Branching(part, best, effort)
    while not best.is_closed():
        engine.review_order()
        engine.run(10_000_000)
    assert_solved(graph, best, 30)
    assert effort.stats["cover_orders"] == 1


def test_a_tight_cover_of_small_cliques_goes_to_the_sat_solver(monkeypatch):
    monkeypatch.setattr(component._Engines, "_walk", lambda *_: None)  # It would find the set first.
    result = run_method("exact", planted_cover(700, 3, 0.0025))
    assert (result.status, result.lower) == ("optimal", 700)
    assert "conflicts" in result.stats


def test_blocks_that_are_loosely_joined_are_bounded_one_by_one():
    block = nx.complement(nx.mycielski_graph(5))  # Its α is 2, but it takes five cliques to cover it.
    joined, rng = nx.disjoint_union_all([block] * 12), np.random.default_rng(0)
    joined.add_edges_from(pair for pair in itertools.combinations(joined, 2) if rng.random() < 0.03)
    part, best, effort = inputs(graph := Graph(len(joined), joined.edges))
    covering.bound_by_blocks(part, best, effort, 10**8)
    assert best.upper == run_method("exact", graph).lower == 24


def test_scip_leads_on_a_large_weighted_graph_whose_lp_is_tight():
    edges = nx.random_geometric_graph(700, (40 / 700 / np.pi) ** 0.5, seed=1).edges
    graph = Graph(700, edges, weights=np.random.default_rng(0).uniform(1, 5, 700))
    result = run_method("exact", graph)
    assert result.status == "optimal"
    assert result.stats["scip_nodes"] > 0


def test_the_engines_take_the_same_turns_on_a_slow_machine(monkeypatch):
    graph = sized_graph(0, 350, 0.0165)
    quick = run_method("exact", graph, seed=3, node_limit=100_000)
    clock = itertools.count(step=100.0)
    monkeypatch.setattr("time.monotonic", lambda: next(clock))
    slow = run_method("exact", graph, seed=3, node_limit=100_000)
    assert (quick.vertices, quick.stats) == (slow.vertices, slow.stats)
    assert quick.stats["reducing_nodes"] > 0


def test_a_component_too_large_for_any_proof_gets_bounds_and_a_warning(monkeypatch):
    monkeypatch.setattr(programming, "_MOST_EDGES", 100)
    monkeypatch.setattr(reducing, "_MOST_SIZE", 100)
    monkeypatch.setattr(component, "_GIVE_UP_AT", 10**7)
    with pytest.warns(raystab.InputWarning, match="vertices, too many to prove"):
        result = run_method("exact", sized_graph(0, 3200, 0.005))
    assert result.status == "finished"
    assert 600 < result.lower < result.upper


def test_a_lone_vertex_that_the_reductions_had_no_time_for_is_solved():
    part, best, effort = inputs(graph := Graph(1, weights=[3]))
    list(component.prove(part, best, effort))
    assert_solved(graph, best, 3)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_during_the_sat_solver_is_a_keyboard_interrupt():
    part, best, effort = inputs(sized_graph(0, 900, 0.01))
    engine = covering.Covering(part, best, effort)
    engine.improve_partition(10**6)
    with (
        subprocess.Popen(["sh", "-c", f"sleep 0.3; kill -INT {os.getpid()}"]),
        pytest.raises(KeyboardInterrupt),
    ):
        engine.ask_for_cores(10**12)
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
