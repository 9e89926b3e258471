import shutil
import sys

import networkx as nx
import pytest

import raystab
from raystab import InputError, Program, RunError, solve
from tests.commands import ROOT, is_running, wait_until
from tests.oracles import alpha, random_graph

needs_cliquer = pytest.mark.skipif(not shutil.which("cliquer"), reason="Cliquer is not installed")


def script(code, *arguments, **options):
    patterns = {"vertices": "^set (.*)", "upper": r"^bound (\S+)"} | options
    return Program("script", [sys.executable, "-uc", code, "{graph}", *arguments], **patterns)


def on_path(program, **options):
    return solve(nx.path_graph("abc"), program, workers=1, **options)


@needs_cliquer
def test_cliquer_agrees_with_enumeration_on_weighted_graphs():
    command = ["cliquer", "-q", "-q", "{graph}"]
    cliquer = Program("cliquer", command, complement=True, optimal=True, vertices=r"weight=\d+:(.*)")
    for graph in (random_graph(seed, weighting="whole") for seed in range(10)):
        result = solve(graph, cliquer, workers=1)
        assert (result.status, result.lower, result.upper) == ("optimal", alpha(graph), alpha(graph))


@needs_cliquer
def test_the_documented_experiment_runs(ray_cluster, tmp_path):
    frame = raystab.run(ROOT / "experiments/cliquer.yaml", out=tmp_path)
    assert frame["method"].to_list() == ["exact", "cliquer"] * 3
    assert frame["lower"].to_list() == [11, 11, 16, 16, 16, 16]
    assert set(frame["status"]) == {"optimal"}


def test_arguments_are_filled_in_and_meet_no_shell():
    code = "import sys; assert sys.argv[2:] == ['7', '60', '$(x); {y}']; print('set 1, 3', end='')"
    result = on_path(script(code, "{seed}", "{time_limit}", "$(x); {y}"), seed=7, time_limit=60)
    assert (result.status, result.vertices) == ("finished", ["a", "c"])


def test_a_program_that_ignores_its_deadline_is_killed_and_its_whole_lines_count():
    code = (
        "import signal, time; signal.signal(signal.SIGTERM, lambda *_: print('set 1'));"
        "print('bound 25'); time.sleep(1.5); print('bound 2', end=''); time.sleep(1000)"
    )
    result = on_path(script(code, optimal=True), time_limit=1)
    assert (result.status, result.lower, result.upper) == ("time_limit", 1, 25)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("print('set 1 2')", "not stable"),
        ("print('hello')", "no line that its patterns match"),
        ("print('bound many')", "not a number"),
        ("print('set 1'); exit(3)", "exited with 3"),
    ],
)
def test_a_program_that_goes_wrong_is_an_error(code, cause):
    with pytest.raises(RunError, match=cause):
        on_path(script(code, optimal=True))


def test_a_missing_program_is_named():
    with pytest.raises(RunError, match="cannot run 'no-such-solver'"):
        on_path(Program("gone", ["no-such-solver", "{graph}"], upper="(.*)"))


@pytest.mark.parametrize(
    ("command", "patterns", "cause"),
    [
        ("solver {graph}", {"upper": "(.*)"}, "list of arguments"),
        (["solver", "{graph}"], {"upper": "(.*)", "format": "dimac"}, "'dimacs'"),
        (["solver", "{graph}", "{time_limit}"], {"upper": "(.*)", "optimal": True}, "must be a pattern"),
        (["solver"], {"upper": "(.*)"}, "no {graph}"),
        (["solver", "{graph}"], {}, "needs a pattern"),
        (["solver", "{graph}"], {"upper": "bound"}, "needs a group"),
        (["solver", "{graph}"], {"upper": "("}, "bad pattern"),
    ],
)
def test_a_wrong_description_is_refused(command, patterns, cause):
    with pytest.raises(InputError, match=cause):
        Program("solver", command, **patterns)


def test_a_solver_behind_a_wrapper_ends_with_it(tmp_path):
    code = f"(trap '' TERM; exec sleep 1000) & echo $! > {tmp_path}/pid; echo bound 3; wait"
    result = on_path(Program("wrapped", ["sh", "-c", code, "{graph}"], upper="bound (.*)"), time_limit=0.5)
    assert (result.status, result.upper) == ("time_limit", 3)
    wait_until(lambda: not is_running(int((tmp_path / "pid").read_text())), seconds=5)
