"""Each engine alone and all together, against an independent optimum."""

import itertools
import os
import signal
import subprocess
import threading

import networkx as nx
import numpy as np
import pytest

from raystab import Context, Graph
from raystab._core.checkpoint import Checkpoint
from raystab._core.context import services
from raystab.engines import _bitset_tree, _dispatcher, _partition, _portfolio, _scip
from raystab.engines._table import ENGINES
from raystab.graphs._graph import adjacency_of, weight_of
from raystab.solvers import _branch_reduce
from raystab.solvers._partition import CliquePartition, first_fit_shares
from tests.engines.running import assert_solved, optimum, run_engines, subproblem
from tests.engines.workers import DisorderlyWorkers
from tests.oracles import alpha, random_graph
from tests.peers import highs_alpha, kings_graph, planted_cover, sized_graph

# Engines that must close the gap by themselves, and heuristics that must find a best set but give no bound.
PROVING = ["bitset", "probing", "branch-reduce", "sat", "scip", "lp-branch", "treewidth", "sdp-branch"]
FINDING = ["local", "regions"]


@pytest.fixture
def any_weights_as_twins(monkeypatch):
    monkeypatch.setattr(_partition, "_MOST_TWINS", 10)


@pytest.fixture
def little_bitset_search(monkeypatch):
    monkeypatch.setattr(_branch_reduce, "_BITSET_WORK", 1)


def small_graphs(count, weightings=("unit", "ties", "whole")):
    graphs = (random_graph(seed, 14, weightings[seed % len(weightings)]) for seed in range(count))
    return [graph for graph in graphs if graph.n]


@pytest.mark.usefixtures("any_weights_as_twins", "little_bitset_search")
@pytest.mark.parametrize("name", [*ENGINES, "all"])
def test_each_engine_alone_agrees_with_brute_force(name):
    needs_twins = name in ("sat", "tight-sat", "filtering", "partition")
    graphs, bounded = small_graphs(45, ("unit", "ties") if needs_twins else ("unit", "ties", "whole")), 0
    for graph in graphs:
        problem, best = run_engines(graph, "local,clique,guided" if name == "guided" else name), alpha(graph)
        bounds = problem.bounds
        assert graph.is_stable(bounds.vertices)
        assert weight_of(graph, bounds.vertices) == bounds.lower <= best <= bounds.upper
        assert bounds.upper == best or name not in (*PROVING, "all")
        assert bounds.lower == best or name not in (*PROVING, *FINDING, "guided", "all")
        bounded += bounds.upper < graph.weights.sum()
    assert bounded > 5 or name in FINDING


@pytest.mark.parametrize("name", ["bitset", "branch-reduce", "scip", "lp-branch", "treewidth", "all"])
@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_the_engines_for_sparse_graphs_agree_with_highs(name, weighting):
    graph = sized_graph(0, 100, 0.04, weighting)
    assert_solved(graph, run_engines(graph, name), highs_alpha(graph))


@pytest.mark.parametrize("name", ["bitset", "probing", "branch-reduce", "lp-branch", "sdp-branch", "all"])
@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_many_workers_split_a_tree_and_lose_none_of_it(name, weighting, monkeypatch, little_bitset_search):
    monkeypatch.setattr(_dispatcher, "TRIP_WORK", 0)
    monkeypatch.setattr(_bitset_tree, "_PEELING_WORK", 0)
    monkeypatch.setattr("raystab.engines._open_nodes.TASK_COST", 100)
    size = {"branch-reduce": (90, 0.12), "lp-branch": (60, 0.2), "sdp-branch": (70, 0.2)}.get(
        name, (170, 0.25)
    )
    for seed in range(2):
        graph, context = sized_graph(seed, *size, weighting), Context()
        context.workers, services(context).workers = 5, DisorderlyWorkers(seed)
        assert_solved(graph, run_engines(graph, name, context), optimum(graph))
        assert services(context).workers.most_at_once > (name != "sdp-branch")


@pytest.mark.parametrize(
    ("name", "size", "nodes"),
    [("bitset", (150, 0.2), 2000), ("branch-reduce", (90, 0.12), 60), ("sdp-branch", (110, 0.2), 5)],
)
def test_a_tree_goes_on_from_a_checkpoint(name, size, nodes, monkeypatch, little_bitset_search):
    monkeypatch.setattr(_portfolio, "_KEPT_FROM", 0)
    graph, saved = sized_graph(1, *size), b""
    for runs in range(200):
        context, pieces = Context(), []
        context.workers, services(context).workers = 5, DisorderlyWorkers(runs)
        services(context).checkpoint = checkpoint = Checkpoint(save=pieces.append, saved=saved)
        problem = run_engines(graph, name, context, node_limit=nodes)
        checkpoint.flush()
        saved = pieces[-1].data
        if problem.is_closed():
            break
    assert_solved(graph, problem, optimum(graph))
    assert runs > 1


@pytest.mark.usefixtures("little_bitset_search")
@pytest.mark.parametrize("weighting", ["unit", "ties", "whole"])
@pytest.mark.parametrize("bitset_vertices", [0, 1500])
def test_branch_and_reduce_finds_the_optimum(weighting, bitset_vertices, monkeypatch):
    monkeypatch.setattr(_branch_reduce, "_BITSET_VERTICES", bitset_vertices)
    nodes = 0
    for seed in range(12):
        graph = sized_graph(seed, 60, 0.1 + seed / 100, weighting)
        assert_solved(graph, problem := run_engines(graph, "branch-reduce"), optimum(graph))
        nodes += problem.portfolio.stats["nodes"]
    assert nodes > 30


@pytest.mark.usefixtures("little_bitset_search")
@pytest.mark.parametrize("side_work", [1, 10**9])
def test_branch_and_reduce_solves_the_components_into_which_a_node_falls(side_work, monkeypatch):
    monkeypatch.setattr(_branch_reduce, "_SIDE_WORK", side_work)
    halves = [sized_graph(seed, 45, 0.25, "whole") for seed in range(2)]
    edges = [*halves[0].edges, *(halves[1].edges + 45), *((90, v) for v in range(0, 90, 2))]
    graph = Graph(91, edges, weights=[*halves[0].weights, *halves[1].weights, halves[0].weights.max()])
    assert_solved(graph, run_engines(graph, "branch-reduce"), optimum(graph))


def test_a_partition_consists_of_cliques():
    for seed in range(100):
        graph = sized_graph(seed, 40, seed / 100)
        partition = CliquePartition(adjacency_of(graph))
        for _ in range(seed):
            partition.improve()
        assert set(partition.labels) == set(range(partition.count))
        together = (partition.labels[:, None] == partition.labels) & ~np.eye(40, dtype=bool)
        assert graph.to_numpy()[together].all()


def test_the_first_cover_bounds_every_set_whatever_the_weights():
    for graph in small_graphs(200, ("unit", "ties", "whole", "huge")):
        assert alpha(graph) <= first_fit_shares(adjacency_of(graph), graph.weights).sum()


@pytest.mark.usefixtures("any_weights_as_twins")
@pytest.mark.parametrize("shortfall", [0, 1])
def test_the_sat_solver_agrees_with_enumeration_whatever_set_is_wanted(shortfall):
    for edges in small_graphs(100, ("unit", "ties")):
        graph = Graph(edges.n, edges.edges, weights=5 * edges.weights)
        best = alpha(graph)
        bounds = run_engines(graph, "sat", wanted=best - 5 * shortfall).bounds
        assert bounds.upper == best
        assert bounds.lower == best or not shortfall


def test_the_sat_solver_counts_many_misses_rightly():
    for seed in range(10):
        graph = sized_graph(seed, 70, 0.15)
        assert CliquePartition(adjacency_of(graph)).count > optimum(graph) + 2
        assert_solved(graph, run_engines(graph, "sat"), optimum(graph))


@pytest.mark.parametrize("name", ["filtering", "tight-sat"])
def test_a_bet_on_the_partition_finds_a_set_that_meets_it_or_lowers_the_bound_by_one(name):
    found = 0
    for seed in range(30):
        graph = sized_graph(seed, 24, 0.2 + seed % 5 / 10) if seed % 2 else planted_cover(8, 4, seed / 100)
        bounds, best = run_engines(graph, name).bounds, optimum(graph)
        cliques = CliquePartition(adjacency_of(graph)).count
        assert (bounds.lower, bounds.upper) == ((best, best) if best == cliques else (0, cliques - 1))
        found += best == cliques
    assert 5 < found < 25


def test_the_bitset_search_finds_a_hidden_clique_cover():
    problem = run_engines(graph := planted_cover(30, 12, 0.17), "bitset")
    assert_solved(graph, problem, 30)
    assert problem.portfolio.stats["cover_orders"] == 1


def test_blocks_that_are_loosely_joined_are_bounded_one_by_one():
    block = nx.complement(nx.mycielski_graph(5))  # Its α is 2, but it takes five cliques to cover it.
    joined, rng = nx.disjoint_union_all([block] * 12), np.random.default_rng(0)
    joined.add_edges_from(pair for pair in itertools.combinations(joined, 2) if rng.random() < 0.03)
    graph = Graph(len(joined), joined.edges)
    assert run_engines(graph, "blocks").bounds.upper == run_engines(graph, "all").bounds.lower == 24


def test_reduced_costs_fix_vertices_and_the_rest_is_still_solved_rightly():
    fixed = 0
    for seed in range(12):
        graph = kings_graph(seed, 9, 9, lightest=1)
        problem = run_engines(graph, "local,clique,branch-reduce", wanted=highs_alpha(graph) - 1 - seed % 3)
        assert_solved(graph, problem, highs_alpha(graph))
        fixed += problem.portfolio.stats["fixed"]
    assert fixed > 0


def test_regions_reach_the_optimum_of_a_graph_that_is_too_wide_to_solve_whole():
    graph = kings_graph(0, 25, 25)
    best = run_engines(graph, "treewidth").bounds.upper
    assert run_engines(graph, "regions").bounds.lower >= 0.999 * best


def test_the_dynamic_program_keeps_within_the_memory_limit():
    context = Context()
    services(context).memory_limit = 10**7
    graph = kings_graph(0, 25, 25)
    assert run_engines(graph, "treewidth", context).bounds.upper == graph.weights.sum()


def test_scip_leaves_no_thread_behind_when_it_is_stopped_within_its_root(monkeypatch):
    threads, problem = threading.active_count(), subproblem(sized_graph(0, 300, 0.03), "scip")

    monkeypatch.setattr(_scip.MipEngine, "setup_work", lambda self: 0)

    def stop_at_the_first_bound():
        problem.portfolio.stopped_by = "test" * (problem.bounds.bound.source == "scip")

    problem.bounds.pass_on = stop_at_the_first_bound
    problem.portfolio.run(problem)
    assert (problem.portfolio.stats["scip_nodes"], problem.bounds.bound.basis) == (0, "scip")
    assert threading.active_count() == threads


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_during_the_sat_solver_is_a_keyboard_interrupt():
    problem = subproblem(sized_graph(0, 900, 0.01), "sat")
    with (
        subprocess.Popen(["sh", "-c", f"sleep 0.3; kill -INT {os.getpid()}"]),
        pytest.raises(KeyboardInterrupt),
    ):
        problem.portfolio.run(problem)
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
