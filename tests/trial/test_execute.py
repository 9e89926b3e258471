"""What raystab makes of whatever a method claims."""

import networkx as nx
import numpy as np
import pytest

from raystab import Graph, InputError, Result, RunError, load_graph, solve


def claiming(graph=None, **claims):
    return solve(graph or nx.path_graph("abc"), lambda graph, context: Result(**claims), workers=1)


def test_a_set_comes_back_in_the_users_labels_with_its_weight():
    result = claiming(vertices=np.array([2, 0]))
    assert (result.vertices, result.lower, result.upper, result.status) == (["a", "c"], 2, None, "finished")


def test_a_method_meets_indices_alone_even_through_networkx_and_a_nested_solve():
    def nested(graph, context):
        assert list(graph.to_networkx()) == [0, 1, 2]
        return solve(graph, workers=1)

    result = solve(nx.path_graph("abc"), nested, workers=1)
    assert (result.method, result.vertices, result.status) == ("nested", ["a", "c"], "optimal")


def test_whole_weights_are_optimal_within_a_gap_below_one_and_others_are_not():
    assert claiming(vertices=[0, 2], upper=2.9).status == "optimal"
    assert claiming(Graph(1, weights=[0.5]), vertices=[0], upper=0.6).status == "finished"


def test_the_best_of_all_reports_stands():
    def method(graph, context):
        context.report(vertices=[0], upper=2.5)
        context.report(vertices=[], upper=3)
        return Result(upper=float("inf"))

    result = solve(nx.path_graph(3), method, workers=1)
    assert (result.vertices, result.upper, len(result.trace)) == ([0], 2.5, 1)


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        ({"vertices": [0, 1]}, "not stable"),
        ({"vertices": [0, 0]}, "distinct"),
        ({"vertices": [3]}, "vertex 3"),
        ({"vertices": [-1]}, "vertex -1"),
        ({"vertices": ["a"]}, "whole numbers"),
        ({"vertices": [True, False, True]}, "whole numbers"),
        ({"vertices": [0], "lower": 2}, "weigh 1"),
        ({"vertices": [0, 2], "upper": 1.999}, "below a stable set"),
        ({"upper": float("nan")}, "not a finite number"),
        ({"upper": -1}, "below a stable set"),
        ({"status": "optimal"}, "gave no stable set"),
        ({"status": "great"}, "unknown status"),
    ],
)
def test_a_false_claim_is_an_error(claims, cause):
    with pytest.raises(RunError, match=cause):
        claiming(**claims)


def test_a_graph_too_large_for_its_method_is_refused_with_the_memory_and_a_method_that_fits():
    with pytest.raises(InputError, match=r"would need about \d+ TB.*'exact'"):
        solve(Graph(10**6), "theta")


@pytest.mark.parametrize("method", ["clique-lp", "theta"])
def test_a_graph_without_vertices_has_the_bound_zero(method):
    assert solve(Graph(0), method, workers=1).upper == 0


def test_a_bound_a_hair_below_an_integer_proves_nothing_false():
    assert claiming(vertices=[0], upper=2 - 1e-12).status == "finished"
    assert claiming(vertices=[0, 2], upper=2 - 1e-12).status == "optimal"


def test_stats_of_any_ordinary_kind_become_json():
    stats = {"counts": {np.int64(2): np.array([1, 2]), (0, 1): {3}}, "gap": float("inf")}
    assert claiming(stats=stats).stats == {"counts": {"2": [1, 2], "(0, 1)": [3]}, "gap": None}
    assert claiming(stats=None).stats == {}


def test_a_solve_inside_a_method_gets_one_core_and_the_methods_deadline():
    def inner(graph, context):
        return Result(stats={"workers": context.workers, "in_time": context.deadline.remaining() < 50})

    result = solve(Graph(1), lambda graph, context: solve(graph, inner, workers=2), time_limit=50, workers=1)
    assert result.stats == {"workers": 1, "in_time": True}


def test_a_refusal_advises_only_methods_that_would_fit():
    graph = load_graph("gnp-3000-0.1-1")
    with pytest.raises(InputError, match="Try 'heuristic' or 'exact'"):
        solve(graph, "theta", memory_limit="200MB")
    for method in ("theta", "exact"):
        with pytest.raises(InputError, match=r"but has 10\.0 MB\.$"):
            solve(graph, method, memory_limit="10MB")
