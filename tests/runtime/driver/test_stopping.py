"""The driver is stopped, politely or not. Set RAYSTAB_KILLS for a longer test."""

import json
import os
import random
import signal
import time
from collections import Counter

import pytest

from raystab import load
from tests.commands import environment, marked_processes, raystab, start_raystab, wait_until

METHODS = """
import ctypes, subprocess, time
from pathlib import Path
import raystab

def counted(graph, context, *, folder):
    with open(Path(folder, "starts"), "a") as starts:
        print(context.seed, file=starts)
    subprocess.run(["sleep", "0.2"])
    return raystab.Result(upper=graph.n)

def quick(graph, context):
    return raystab.Result(upper=graph.n)

def stuck(graph, context, *, folder):
    context.report(vertices=[0], upper=20)
    if not Path(folder, "stuck").exists():
        subprocess.Popen(["sleep", "1000"])
        Path(folder, "stuck").touch()
        while True:
            ctypes.PyDLL(None).sleep(1000)
    return raystab.Result()

def patient(graph, context, *, folder):
    context.report(vertices=[0], upper=20)
    Path(folder, "stuck").touch()
    time.sleep(1000)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(METHODS)
    return tmp_path


def start(folder, *arguments):
    env = environment(RAYSTAB_TEST_MARK=str(folder))
    return start_raystab(
        *(arguments or ("run", "sweep.yaml", "--out", "out", "--workers", 2)), cwd=folder, env=env
    )


def stored(folder, column):
    return (
        load(folder / "out", history=True)[column].to_list() if (folder / "out/store.json").exists() else []
    )


def starts(folder):
    return Counter(map(int, (folder / "starts").read_text().split() if (folder / "starts").exists() else []))


def assert_nothing_is_left(folder):
    wait_until(lambda: not marked_processes(folder), seconds=15)


@pytest.mark.timeout(1200)
@pytest.mark.slow
def test_a_killed_driver_loses_no_finished_trial_and_repeats_none(folder):
    kills = int(os.environ.get("RAYSTAB_KILLS", 3))
    seeds = list(range(15 * kills))
    (folder / "sweep.yaml").write_text(
        f"graphs: MANN_a9\nmethods: {{'mine:counted': {{folder: '{folder}'}}}}\nseeds: {seeds}"
    )
    rng = random.Random(0)
    starts_when_stored = {}
    for kill in range(kills):
        before = starts(folder).total()
        driver = start(folder)
        if kill % 3 != 1:  # Every third kill falls in the start-up instead.
            wait_until(lambda before=before: starts(folder).total() > before)
        time.sleep(rng.uniform(0, 3 if kill % 3 == 1 else 1.2))
        driver.kill()
        driver.wait()
        assert_nothing_is_left(folder)
        assert set(stored(folder, "seed")) >= starts_when_stored.keys()
        starts_when_stored = {
            seed: starts(folder)[seed] for seed in stored(folder, "seed")
        } | starts_when_stored
        # Only the trials that held the two workers can be missing.
        assert starts(folder).total() - len(starts_when_stored) <= 2 * (kill + 1)
    assert start(folder).wait() == 0
    assert sorted(stored(folder, "seed")) == seeds
    assert {seed: starts(folder)[seed] for seed in starts_when_stored} == starts_when_stored


def start_stuck_sweep(folder):
    (folder / "sweep.yaml").write_text(
        f"graphs: MANN_a9\nmethods: ['mine:quick', {{'mine:stuck': {{folder: '{folder}'}}}}]"
    )
    driver = start(folder)
    wait_until(lambda: (folder / "stuck").exists() and stored(folder, "method") == ["quick"])
    assert len(marked_processes(folder)) > 5
    return driver


def test_a_killed_driver_takes_even_a_hung_trial_with_it(folder):
    driver = start_stuck_sweep(folder)
    second = raystab("run", "sweep.yaml", "--out", "out", cwd=folder)
    driver.kill()
    assert_nothing_is_left(folder)
    assert second.returncode == 2
    assert "another run is using out" in second.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_stops_a_sweep_keeps_its_work_and_says_how_to_go_on(folder, number):
    driver = start_stuck_sweep(folder)
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
    _, errors = driver.communicate(timeout=20)
    assert driver.returncode == 128 + number
    assert "run the same command to go on" in errors
    assert "Traceback" not in errors
    assert_nothing_is_left(folder)
    assert load(folder / "out").select("status", "upper").rows() == [("finished", 45), ("interrupted", 20)]
    assert (folder / "out/results.parquet").exists()
    assert start(folder).wait() == 0
    assert stored(folder, "status") == ["finished", "interrupted", "finished"]


def test_an_interrupted_solve_prints_its_best_bounds(folder):
    driver = start(
        folder, "solve", "MANN_a9", "--method", "mine:patient", "--set", f"folder={folder}", "--json"
    )
    wait_until((folder / "stuck").exists)
    driver.send_signal(signal.SIGINT)
    result = json.loads(driver.communicate(timeout=20)[0])
    assert (result["status"], result["vertices"], result["upper"]) == ("interrupted", [1], 20)
