"""Trials that own several workers."""

import ctypes
import json
import os
import sys
import time
from functools import partial

import networkx as nx
import numpy as np
import pytest

import raystab
from raystab import InputError, Result


def degree_and_process(graph, vertex):
    time.sleep(0.05)
    return len(graph.neighbors(vertex)), os.getpid()


def fans_out(graph, context):
    degrees, processes = zip(*context.map(degree_and_process, graph, range(graph.n)), strict=True)
    doubled = context.map(lambda factor, item: factor * item, 2, range(3000))
    left = context.map(
        partial(lambda _, item, deadline: deadline.remaining(), deadline=context.deadline), None, [0]
    )
    stats = {
        "degrees": degrees,
        "processes": len(set(processes)),
        "doubled": doubled == list(range(0, 6000, 2)),
    }
    return Result(upper=graph.n, stats=stats | {"workers": context.workers, "left": left[0]})


def task_raises(graph, context):
    try:
        context.map(lambda _, item: 1 / item, None, [1, 0, 2, 3])
    except ZeroDivisionError:
        return Result(upper=sum(context.map(lambda _, item: item, None, range(10))))


def task_segfaults(graph, context):
    context.map(lambda _, item: ctypes.string_at(0), None, [0, 1])


def task_hangs(graph, context):
    context.report(upper=10)
    context.map(lambda _, item: ctypes.PyDLL(None).sleep(1000), None, [0, 1])


def task_hoards(graph, context):
    context.map(lambda _, item: (np.ones(10**8), time.sleep(1000)), None, [0])


def assert_fanned_out(stats, time_limit):
    assert 0 < stats.pop("left") < time_limit
    assert stats == {"degrees": [1, *[2] * 8, 1], "processes": 2, "doubled": True, "workers": 2}


@pytest.mark.slow
def test_tasks_run_on_all_of_a_trials_workers_and_their_faults_stay_in_the_trial(ray_cluster, tmp_path):
    methods = [task_hangs, task_segfaults, task_hoards, task_raises, fans_out]
    experiment = raystab.Experiment(
        graphs=nx.path_graph(10), methods=methods, cores=2, time_limit=3, memory_limit="600MB"
    )
    frame = raystab.run(experiment, out=tmp_path)
    assert frame.select("status", "upper").rows() == [
        ("time_limit", 10),
        ("error", None),
        ("memory_limit", None),
        ("finished", 45),
        ("finished", 10),
    ]
    assert "SIGSEGV" in frame["error"][1]
    assert_fanned_out(json.loads(frame["stats"][4]), 3)


def test_a_single_solve_uses_the_users_cluster_and_leaves_it_running(ray_cluster):
    import ray

    assert_fanned_out(raystab.solve(nx.path_graph(10), fans_out, time_limit=60).stats, 60)
    assert ray.is_initialized()


def test_a_trial_that_can_never_fit_is_an_error(ray_cluster, tmp_path):
    experiment = raystab.Experiment(graphs=nx.path_graph(3), methods=fans_out, cores=3)
    with pytest.raises(InputError, match="needs 3 cores, but the cluster has 2"):
        raystab.run(experiment, out=tmp_path)
    with pytest.raises(InputError, match="needs 3 cores, but the run has 1"):
        raystab.run(experiment, out=tmp_path, workers=1)


def test_a_shared_array_that_changes_between_maps_is_sent_again(ray_cluster):
    def method(graph, context):
        point, seen = np.zeros(1, int), []
        for _ in range(3):
            seen += context.map(lambda shared, item: shared[item], point, [0])
            point += 1
        return Result(stats={"seen": seen})

    assert raystab.solve(nx.path_graph(2), method).stats == {"seen": [0, 1, 2]}


def test_memory_that_tasks_leak_does_not_count_against_the_next_trial(ray_cluster, tmp_path):
    def leaks(graph, context):
        context.map(
            lambda _, item: sys.__dict__.setdefault("leaked", []).append(np.ones(20_000_000)), None, [0, 1]
        )
        return Result(upper=2)

    experiment = raystab.Experiment(
        graphs=nx.path_graph(2), methods=leaks, seeds=[0, 1], cores=2, memory_limit="650MB"
    )
    assert raystab.run(experiment, out=tmp_path)["status"].to_list() == ["finished"] * 2
