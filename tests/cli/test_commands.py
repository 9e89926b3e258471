import json

import pytest

from raystab import load
from tests.commands import ROOT, environment, raystab


def imported(done):
    """The packages that a command imported, from the report of PYTHONPROFILEIMPORTTIME."""
    return {
        line.rpartition("|")[2].strip() for line in done.stderr.splitlines() if line.startswith("import time")
    }


def profiled(*arguments, cwd=None):
    return raystab(*arguments, cwd=cwd, env=environment(PYTHONPROFILEIMPORTTIME="1"))


def test_help_imports_nothing_heavy():
    done = profiled("--help")
    assert "solve" in done.stdout
    assert "typer" in imported(done)
    assert not imported(done) & {"numpy", "numba", "polars", "ray", "pydantic"}


def test_an_easy_graph_is_solved_as_json_without_ray():
    done = profiled("solve", "keller4", "--json", "--workers", 2)
    result = json.loads(done.stdout)
    assert done.returncode == 0
    assert "ray" not in imported(done)
    assert [result[name] for name in ("graph", "n", "m", "method", "seed")] == [
        "keller4",
        171,
        5100,
        "exact",
        0,
    ]
    assert (result["status"], result["lower"], result["upper"], len(result["vertices"])) == (
        "optimal",
        11,
        11,
        11,
    )


def test_a_clique_is_printed_in_the_files_own_numbering(tmp_path):
    (tmp_path / "kite.clq").write_text("p edge 4 4\ne 1 2\ne 2 3\ne 3 4\ne 2 4\n")
    assert "vertices 2 3 4" in raystab("solve", tmp_path / "kite.clq", "--complement").stdout
    assert "--complement" in raystab("solve", tmp_path / "kite.clq").stderr


def test_a_time_limit_is_no_failure():
    done = raystab("solve", "keller4", "--method", "theta", "--set", "tolerance=1e-6", "--time-limit", "0")
    assert done.returncode == 0
    assert "status   time_limit" in done.stdout


def test_long_tasks_move_to_ray_and_its_start_stays_off_the_clock(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os, time, raystab\n"
        "def task(shared, item):\n"
        "    time.sleep(0.3 if item < 4 else 0.01)\n"
        "    return os.getpid()\n"
        "def method(graph, context):\n"
        "    print('chatter')\n"
        "    return raystab.Result(stats={'processes': len(set(context.map(task, None, range(200))))})\n"
    )
    done = raystab("solve", "MANN_a9", "--method", "mine:method", "--workers", 2, "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["stats"] == {"processes": 3}


def test_methods_are_listed_and_described():
    assert "Lovász number" in raystab("methods").stdout
    assert "tolerance=0.0001" in raystab("methods", "theta").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve ./brokn.col", ["brokn.col", "broken.col"]),
        ("solve broken.col", ["broken.col", "line 2"]),
        ("solve keller4 --method thetta", ["'thetta'", "'theta'"]),
        ("solve keller4 --method theta --set tol=1", ["'tol'", "'tolerance'"]),
        ("solve keller4 --set tolerance", ["KEY=VALUE"]),
        ("solve keller4 --time-limit soon", ["'soon'"]),
        ("solve keller4 --workers 0", ["workers"]),
        ("run kye.yaml", ["kye.yaml", "key.yaml"]),
        ("run key.yaml", ["line 2", "'method'", "'methods'"]),
        ("run graph.yaml", ["graph.yaml, line 1", "broken.col, line 2"]),
        ("run wide.yaml --workers 2", ["needs 3 cores"]),
    ],
)
def test_bad_input_gets_one_message_and_status_2_before_ray_starts(tmp_path, arguments, words):
    (tmp_path / "broken.col").write_text("p edge 2 1\ne 1 x\n")
    (tmp_path / "key.yaml").write_text("graphs: keller4\nmethod: exact")
    (tmp_path / "graph.yaml").write_text("graphs: broken.col\nmethods: theta")
    (tmp_path / "wide.yaml").write_text("graphs: keller4\nmethods: theta\ncores: 3")
    done = profiled(*arguments.split(), cwd=tmp_path)
    [message] = [line for line in done.stderr.splitlines() if not line.startswith("import time")]
    assert (done.returncode, done.stdout) == (2, "")
    assert [word for word in words if word not in message] == []
    assert "ray" not in imported(done)
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_the_quickstart_ends_in_a_table_and_a_second_run_has_nothing_to_do(tmp_path):
    quickstart = ROOT / "experiments/quickstart.yaml"
    assert (
        "24 of 24 trials to run, at most 0.133 core-hours"
        in raystab("run", quickstart, "--dry-run", cwd=tmp_path).stdout
    )
    assert not (tmp_path / "results").exists()
    first = raystab("run", quickstart, cwd=tmp_path, env=environment(RAYSTAB_DATA=""))
    assert first.returncode == 0, first.stderr
    [keller] = [line for line in first.stdout.splitlines() if line.startswith("keller4")]
    assert "11*" in keller
    assert "≤ 14.02" in keller
    for _, trials in load(tmp_path / "results/quickstart").group_by("graph"):
        assert trials["upper"].min() == trials["lower"].max()
    second = raystab(
        "run", quickstart, cwd=tmp_path, env=environment(RAYSTAB_DATA="", PYTHONPROFILEIMPORTTIME="1")
    )
    assert "ray" not in imported(second)


def test_a_failed_trial_gives_status_1_and_its_cause(tmp_path):
    (tmp_path / "sweep.yaml").write_text(
        "graphs: MANN_a9\n"
        "methods: {program: {name: quits, command: [sh, -c, exit 5, '{graph}'], upper: (.*)}}"
    )
    done = raystab("run", "sweep.yaml", cwd=tmp_path)
    assert done.returncode == 1
    assert "e error" in done.stdout
    assert "failed: quits on MANN_a9: quits exited with 5" in done.stderr
