import math

import pytest

import raystab
from raystab.methods._shared.search import whole_graph
from tests.commands import raystab as command
from tests.oracles import WEIGHTINGS, alpha, random_graph, run_method


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("searches", [True, False])
def test_it_agrees_with_brute_force(weighting, searches, monkeypatch):
    if not searches:
        monkeypatch.setattr(whole_graph, "solve_by_parts", lambda *_: None)
    for seed in range(8):
        graph = random_graph(seed, 20, weighting)
        result = run_method("best", graph, time_limit=30)
        assert (result.status, result.lower) == ("optimal", pytest.approx(alpha(graph), rel=1e-12))


def test_it_goes_below_theta_where_the_search_is_hopeless_and_says_how():
    graph = raystab.load_graph("gnp-300-0.1-1")
    result = run_method("best", graph, time_limit=4)
    assert result.upper <= math.floor(run_method("theta", graph).upper)
    assert result.stats["upper_from"] == "sdp-branch"
    assert result.stats["lower_from"] in ("exact", "heuristic", "sdp-branch")


@pytest.mark.parametrize("limit", [0, 0.01])
def test_it_has_true_bounds_with_no_time(limit):
    assert run_method("best", raystab.load_graph("keller4"), time_limit=limit).upper >= 11


def test_exact_names_it_after_a_wide_gap():
    assert "--method best" in command("solve", "gnp-500-0.1-1", "--time-limit", 0.2).stderr
