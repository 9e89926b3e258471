import math

import numpy as np
import pytest

import raystab
from tests.oracles import WEIGHTINGS, alpha, certified, random_graph, run_method
from tests.peers import sized_graph


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_it_agrees_with_brute_force(weighting):
    for seed in range(40):
        graph = random_graph(seed, 20, weighting)
        result = run_method("best", graph, time_limit=30)
        assert (result.status, result.lower) == ("optimal", pytest.approx(alpha(graph), rel=1e-12))


def test_it_goes_below_theta_where_the_search_is_hopeless_and_says_how():
    graph = raystab.load_graph("gnp-300-0.1-1")
    goal = math.floor(run_method("theta", graph).upper) - 1
    result = certified("best", graph, time_limit=60, on_bounds=lambda known: (known.upper or graph.n) <= goal)
    assert (result.upper <= goal, result.stats["upper_from"]) == (True, "sdp-branch")
    assert result.stats["lower_from"] in ("exact", "heuristic", "sdp-branch")
    assert result.stats["sdp-branch_seconds"] > 0


@pytest.mark.parametrize("limit", [0, 0.01])
def test_it_has_true_bounds_with_no_time(limit):
    assert run_method("best", raystab.load_graph("keller4"), time_limit=limit).upper >= 11


def test_it_closes_the_last_unit_of_a_gap_between_huge_weights():
    edges = sized_graph(0, 150, 0.1).edges
    graph = raystab.Graph(150, edges, weights=10**11 + np.random.default_rng(0).integers(0, 3, 150))
    result = run_method("best", graph, time_limit=200)
    assert (result.status, result.upper) == ("optimal", result.lower)
