import networkx as nx
import numpy as np
import pytest

import raystab
from raystab import load_graph
from raystab._core.deadline import Deadline
from raystab.cuts._chvatal_gomory.right_side import Subproblem, tighten
from raystab.cuts._dense import Cuts
from raystab.graphs._generators._circulant import antiweb, web
from raystab.graphs._graph import adjacency_of
from raystab.relaxations._cut_pool import CutPool
from tests.oracles import WEIGHTINGS, alpha, assert_valid, certified, random_graph, run_method
from tests.peers import networkx_alpha, sized_graph

SETTINGS = {
    "tuned": ("cg-strengthened", {"rounds": 4}),
    "paper": ("cg-strengthened", {"recipe": "paper", "rounds": 3, "separation_limit": 0.2}),
    "scip": ("cg-strengthened", {"engine": "scip", "rounds": 2}),
    "cut off": ("cg-strengthened", {"subproblem_limit": 0, "rounds": 3}),
    "closure": ("cg-closure", {"separation_limit": 0.05}),
}


@pytest.fixture
def added(monkeypatch):
    """Every row that a relaxation is given."""
    rows, add = [], CutPool.add
    monkeypatch.setattr(CutPool, "add", lambda self, new: (rows.append(new), add(self, new)))
    return rows


@pytest.mark.parametrize("setting", SETTINGS)
def test_every_cut_is_valid(setting, added):
    (method, params), cuts = SETTINGS[setting], 0
    for seed in range(60):
        weighting = list(WEIGHTINGS)[seed % 6]
        graph = sized_graph(seed, 18, 0.3, weighting) if seed % 5 else random_graph(seed, 6, weighting)
        added.clear()
        result = certified(method, graph, seed=seed, **params)
        assert result.upper >= alpha(graph)
        cuts += result.stats["cuts"]
        for rows in added:
            assert_valid(graph, rows.matrix.toarray(), rows.rhs)
    assert cuts > 10


@pytest.mark.parametrize("work", [1, 3_000, 100_000, 10**9])
def test_a_subproblem_that_runs_out_of_work_gives_a_bound_and_not_its_best_set(work):
    loose = 0
    for seed in range(15):
        graph = sized_graph(seed, 60, 0.4, "whole")
        cut = Cuts(graph.weights[None], graph.weights.sum(keepdims=True))
        item = Subproblem(cut, np.ones(60), work, np.inf, seed)
        found = tighten(adjacency_of(graph), item, engine="search", deadline=Deadline())
        assert graph.is_stable(found.vertices)
        assert found.lower <= networkx_alpha(graph) <= found.rhs
        loose += found.lower < found.rhs
    assert (work > 3_000 or loose > 0) and (work < 10**9 or loose == 0)  # noqa: PT018


@pytest.mark.parametrize("recipe", ["tuned", "paper"])
@pytest.mark.parametrize(
    ("graph", "rank"),
    [
        *((nx.cycle_graph(n), n // 2) for n in (5, 7, 15)),
        *((nx.complement(nx.cycle_graph(n)), 2) for n in (7, 11)),
        *((web(p, q), q) for p, q in ((8, 3), (11, 3), (13, 4), (17, 5))),
        *((antiweb(p, q), p // q) for p, q in ((8, 3), (10, 4), (13, 3), (17, 5))),
    ],
)
def test_holes_antiholes_webs_and_antiwebs_get_their_rank(graph, rank, recipe):
    assert rank <= certified("cg-strengthened", load_graph(graph), recipe=recipe).upper < rank + 1


def test_the_published_bounds_of_small_graphs_are_beaten():
    for name, published in {"MANN_a9": 16.89, "hamming6-4": 4.47}.items():
        result = certified("cg-strengthened", load_graph(name))
        assert result.lower <= result.upper <= published
        assert 0 < result.stats["tableau_cuts"] <= result.stats["cuts"]
        assert result.stats["mean_support"] <= result.stats["max_support"] <= load_graph(name).n


def test_the_paper_asks_the_mip_when_the_tableau_is_too_dense():
    params = {"recipe": "paper", "rounds": 6, "min_gain": 0, "max_support": 0.01, "separation_limit": 1}
    stats = certified("cg-strengthened", load_graph("MANN_a9"), **params).stats
    assert stats["tableau_cuts"] < stats["cuts"]


def test_cuts_keep_to_the_support_and_coefficients_asked_for(added):
    params = {"max_support": 0.5, "max_coefficient": 3, "rounds": 5}
    assert run_method("cg-strengthened", sized_graph(1, 40, 0.2), **params).stats["max_support"] <= 20
    assert max(rows.matrix.max() for rows in added) <= 3


@pytest.mark.parametrize("shortcuts", [True, False])
def test_the_closure_of_a_wheel_is_proven_complete(shortcuts):
    wheel = raystab.Graph(6, nx.wheel_graph(6).edges, weights=[2, 1, 1, 1, 1, 1])
    result = certified("cg-closure", wheel, shortcuts=shortcuts)
    assert result.upper == pytest.approx(2)
    assert result.stats["complete"]
    assert (result.stats["mip_cuts"] > 0) != shortcuts


def test_a_closure_whose_mip_is_cut_off_is_not_called_complete():
    result = run_method("cg-closure", load_graph("MANN_a9"), shortcuts=False, separation_limit=0)
    assert (result.upper, result.stats["complete"]) == (18, False)


def test_workers_give_the_bound_of_one_process(ray_cluster):
    alone, shared = (raystab.solve("keller4", "cg-strengthened", {"rounds": 2}, workers=n) for n in (1, 2))
    assert 11 <= alone.upper == shared.upper < 14.8


def test_a_lone_subproblem_is_split_over_the_workers(ray_cluster, monkeypatch):
    monkeypatch.setattr("raystab.methods._chvatal_gomory.strengthening._LONE_WORK", 1000)
    params = {"recipe": "paper", "rounds": 1, "max_support": 1}
    result = raystab.solve("gnp-130-0.2-1", "cg-strengthened", params, workers=2)
    assert result.stats["rhs_stopped"] == 0
    assert result.upper >= raystab.solve("gnp-130-0.2-1", workers=1).lower
