"""One sweep in which methods misbehave in every way, among good ones."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import pytest

import raystab
from raystab import Result
from tests.commands import is_running

LIMIT = 1.5


def hangs_in_native_code(graph, context):
    context.report(vertices=[0], upper=4.5)
    while True:
        ctypes.PyDLL(None).sleep(1000)  # PyDLL keeps the interpreter's lock.


def stops_itself(graph, context):
    for _ in context.until_deadline(range(10**9)):
        time.sleep(0.01)
    return Result(upper=4)


def segfaults(graph, context):
    context.report(upper=4)
    print("about to crash")
    ctypes.string_at(0)


def raises(graph, context):
    context.report(vertices=[0])
    raise ZeroDivisionError("my own fault")


def exits(graph, context):
    os._exit(7)


def is_killed(graph, context):
    os.kill(os.getpid(), signal.SIGKILL)


def hoards_memory(graph, context):
    context.report(upper=3)
    hoard = np.ones(10**8)
    time.sleep(1000)
    return hoard


def hoards_in_a_subprocess(graph, context):
    subprocess.run([sys.executable, "-c", "import time; hoard = b'x' * 600_000_000; time.sleep(1000)"])


def leaves_a_process(graph, context):
    orphan = subprocess.check_output(["sh", "-c", "sleep 1000 >/dev/null & echo $!"])
    return Result(upper=5, stats={"pid": int(orphan)})


def returns_an_edge(graph, context):
    return Result(vertices=[0, 1])


def undercuts_its_own_set(graph, context):
    context.report(upper=1)
    return Result(vertices=[0, 2])


def returns_nothing(graph, context):
    pass


def good(graph, context):
    context.report(upper=graph.weights.sum())
    while time.process_time() < 0.05:
        pass
    return Result(vertices=[0, 2], upper=2.5, stats={"threads": os.environ["NUMBA_NUM_THREADS"]})


EXPECTED = {
    hangs_in_native_code: ("time_limit", 1, 4.5, "killed"),
    stops_itself: ("time_limit", None, 4, None),
    segfaults: ("error", None, 4, "SIGSEGV"),
    raises: ("error", 1, None, "ZeroDivisionError: my own fault"),
    exits: ("error", None, None, "exited with status 7"),
    is_killed: ("error", None, None, "SIGKILL"),
    hoards_memory: ("memory_limit", None, 3, "over the limit of 400 MB"),
    hoards_in_a_subprocess: ("memory_limit", None, None, "over the limit of 400 MB"),
    leaves_a_process: ("finished", None, 5, None),
    returns_an_edge: ("error", None, None, "not stable"),
    undercuts_its_own_set: ("error", 2, None, "below a stable set"),
    returns_nothing: ("error", None, None, "not a raystab.Result"),
    good: ("optimal", 2, 2.5, None),
    "theta": ("finished", None, pytest.approx(5**0.5, rel=1e-4), None),
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("faults")


@pytest.fixture(scope="module")
def rows(ray_cluster, out):
    experiment = raystab.Experiment(
        graphs=nx.cycle_graph(5), methods=list(EXPECTED), time_limit=LIMIT, memory_limit="400MB"
    )
    return {row["method"]: row for row in raystab.run(experiment, out=out).iter_rows(named=True)}


@pytest.mark.parametrize("method", EXPECTED)
def test_each_row_has_its_status_its_last_bounds_and_its_cause(rows, method):
    row = rows[getattr(method, "__name__", method)]
    *outcome, cause = EXPECTED[method]
    assert [row["status"], row["lower"], row["upper"]] == outcome
    assert row["error"] is None if cause is None else cause in row["error"]
    assert row["attempts"] == 1


def test_a_hung_trial_ends_soon_after_its_limit(rows):
    assert LIMIT <= rows["hangs_in_native_code"]["seconds"] <= LIMIT + 5


@pytest.mark.parametrize("method", ["hangs_in_native_code", "segfaults", "raises"])
def test_the_log_shows_where_the_method_was(rows, out, method):
    assert f"in {method}" in (out / rows[method]["log"]).read_text()


def test_what_a_method_printed_is_in_its_own_log_alone(rows, out):
    printed = [
        name for name, row in rows.items() if row["log"] and "about to" in (out / row["log"]).read_text()
    ]
    assert printed == ["segfaults"]


def test_a_process_that_a_method_left_is_gone(rows):
    assert not is_running(json.loads(rows["leaves_a_process"]["stats"])["pid"])


def test_a_row_records_its_resources_machine_and_trace(rows):
    row = rows["good"]
    assert row["cpu_seconds"] > 0
    assert 10e6 < row["peak_memory"] < 400e6 < rows["hoards_memory"]["peak_memory"]
    assert row["host"]
    assert row["cpu_model"]
    assert json.loads(row["versions"])["raystab"] == raystab.__version__
    assert [(point["lower"], point["upper"]) for point in row["trace"]] == [(None, 5), (2, 2.5)]
    assert json.loads(row["stats"]) == {"threads": "1"}


def test_memory_that_one_trial_leaks_does_not_count_against_the_next(ray_cluster, tmp_path):
    def leaks(graph, context):
        sys.__dict__.setdefault("leaked", []).append(np.ones(25_000_000))
        return Result(upper=5)

    experiment = raystab.Experiment(
        graphs=nx.cycle_graph(5), methods=leaks, seeds=range(3), memory_limit="400MB"
    )
    assert raystab.run(experiment, out=tmp_path, workers=1)["status"].to_list() == ["finished"] * 3


def test_a_trial_that_keeps_losing_its_actor_is_given_up(ray_cluster, tmp_path):
    def kills_its_actor(graph, context):
        if context.seed == 0:
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(1000)
        return Result(upper=5)

    experiment = raystab.Experiment(graphs=nx.cycle_graph(5), methods=kills_its_actor, seeds=[0, 1])
    frame = raystab.run(experiment, out=tmp_path)
    assert frame.select("status", "attempts").rows() == [("error", 4), ("finished", 1)]
    assert "lost with its worker" in frame["error"][0]
