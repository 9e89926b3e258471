import numpy as np
import pytest

import raystab
from raystab import InputError, RunError, load_graph
from raystab.cuts._separators.table import FAMILIES
from raystab.methods._branch_cut import incumbent, subtrees, tree
from tests.oracles import WEIGHTINGS, alpha, certified, random_graph, run_method
from tests.peers import sized_graph

# With this the root ends after a round or two, so that the tree has work to do.
SHORT_ROOT = {"tailing_off": 100}


@pytest.fixture
def no_heuristics(monkeypatch):
    """The tree must find the optimum itself, so a wrong cut or branch would show."""
    monkeypatch.setattr(incumbent, "heuristic_set", lambda *_: np.empty(0, np.int64))
    monkeypatch.setattr(incumbent.Incumbent, "improve", lambda *_, **__: None)


@pytest.mark.parametrize("branching", ["balas-yu", "variable"])
@pytest.mark.parametrize("separators", [*(family.name for family in FAMILIES), "none", "paper", "all"])
@pytest.mark.slow
def test_the_optimum_is_that_of_the_exact_search(separators, branching, no_heuristics):
    nodes = 0
    for seed, weighting in enumerate(["unit", "ties", "whole", "fractional"]):
        graph = sized_graph(seed, 42, 0.2 + 0.05 * seed, weighting)
        result = run_method("branch-cut", graph, separators=separators, branching=branching, **SHORT_ROOT)
        assert result.status == "optimal"
        assert result.lower == pytest.approx(run_method("exact", graph).lower, rel=1e-9)
        nodes += result.stats["nodes"]
    assert nodes > 0


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_defaults_agree_with_enumeration(weighting):
    for seed in range(40):
        graph = random_graph(seed, max_n=22, weighting=weighting)
        result = run_method("branch-cut", graph)
        assert result.lower == pytest.approx(alpha(graph), rel=1e-9)
        assert result.upper >= alpha(graph)
        assert result.status == "optimal" or weighting == "huge"


@pytest.mark.parametrize("branching", ["balas-yu", "variable"])
@pytest.mark.parametrize("tree_separators", ["none", "clique"])
@pytest.mark.slow
def test_a_tree_in_many_small_shares_finds_the_optimum(
    branching, tree_separators, no_heuristics, monkeypatch
):
    for name in ("_LEAST_SECONDS", "_SET_UPS", "_SLICE_SHARE"):
        monkeypatch.setattr(subtrees, name, 0)
    search, shares = subtrees._search, []
    monkeypatch.setattr(
        subtrees, "_search", lambda *args, **kwargs: shares.append(1) or search(*args, **kwargs)
    )
    params = {"separators": "clique", "tree_separators": tree_separators, "branching": branching}
    for seed, weighting in enumerate(["unit", "ties", "whole"] * 2):
        graph = sized_graph(seed, 42, 0.2 + 0.03 * seed, weighting)
        result = run_method("branch-cut", graph, workers=3, **params, **SHORT_ROOT)
        assert (result.status, result.lower) == ("optimal", run_method("exact", graph).lower)
    assert len(shares) > 12


def test_a_tree_on_two_workers_is_exact(ray_cluster):
    graph, params = load_graph("gnp-90-0.2-1"), {"separators": "clique"}
    result = raystab.solve(graph, "branch-cut", params, workers=2)
    assert (result.status, result.lower) == ("optimal", run_method("exact", graph).lower)


def test_the_root_alone_has_a_certificate_and_its_cuts_pass_the_recheck():
    graph = sized_graph(0, 40, 0.3)
    result = certified("branch-cut", graph, separators="all", root_only=True, recheck=True, **SHORT_ROOT)
    cuts = result.stats["cuts"]
    assert result.stats["rechecked"] == sum(cuts.values()) > 0
    assert result.stats["nodes"] == 0
    assert run_method("exact", graph).lower <= result.upper <= result.stats["root_upper"]


def test_the_recheck_catches_a_wrong_cut_that_no_known_set_violates(monkeypatch):
    def wrong(graph, x):
        return np.ones(graph.n), 3

    monkeypatch.setattr("raystab.cuts._own.audit.Audit.admit", lambda *_: None)
    with pytest.raises(RunError, match="family 'wrong' is violated by a stable set"):
        run_method("branch-cut", load_graph("paley29"), separators=wrong, recheck=True)


@pytest.mark.parametrize("broken", ["separator", "heuristic", "branching"])
def test_an_exception_in_a_callback_is_raised_and_gives_no_optimum(broken, monkeypatch):
    def fail(*_, root=False):
        return None if root else 1 / 0

    if broken == "separator":
        monkeypatch.setattr(tree.TreeRules, "_separate", fail)
    else:
        monkeypatch.setattr(
            *((incumbent.Incumbent, "improve") if broken == "heuristic" else (tree, "branching_vertices")),
            fail,
        )
    params = {"separators": "none", "tree_separators": "rank", "branching": "balas-yu"}
    with pytest.raises(ZeroDivisionError):
        run_method("branch-cut", load_graph("gnp-60-0.3-1"), **params)


@pytest.mark.parametrize("time_limit", [0, 0.3])
def test_a_time_limit_leaves_true_bounds(time_limit):
    result = run_method("branch-cut", load_graph("keller4"), separators="paper", time_limit=time_limit)
    assert result.status == "time_limit"
    assert result.lower <= 11 <= result.upper


def test_an_unknown_separator_is_refused_before_the_run():
    with pytest.raises(InputError, match="unknown separator 'modk'"):
        raystab.Experiment(graphs="keller4", methods={"branch-cut": {"separators": "clique,modk"}})


def test_costly_separators_run_on_the_workers(ray_cluster):
    params = {"separators": "rank,local,nodal", "root_only": True, **SHORT_ROOT}
    alone, shared = (raystab.solve("gnp-60-0.3-1", "branch-cut", params, workers=n) for n in (1, 2))
    assert alone.stats["cuts"] == shared.stats["cuts"]
    assert alone.stats["cuts"]["rank"] > 0
