"""The command line on a real cluster whose nodes come and go."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from raystab import load
from tests.commands import environment, raystab, start_raystab, wait_until

# Each call leaves a mark with its worker's id, and waits while the file `hold` exists. So a test can remove
# a node at a moment when every node has work in flight.
METHODS = """
import os, time
from pathlib import Path
import raystab

def held(folder):
    Path(folder, f"busy-{os.getppid()}").touch()
    while Path(folder, "hold").exists():
        time.sleep(0.02)

def slow_theta(graph, context, *, folder):
    held(folder)
    return raystab.Result(upper=raystab.solve(graph, "theta", workers=1).upper)

def degree(shared, vertex):
    graph, folder = shared
    held(folder)
    return len(graph.neighbors(vertex))

def fanned_out(graph, context, *, folder):
    degrees = context.map(degree, (graph, folder), range(graph.n))
    return raystab.Result(upper=graph.n - min(degrees), stats={"degrees": degrees})
"""


class Nodes:
    def __init__(self):
        script = [sys.executable, Path(__file__).with_name("nodes.py")]
        self.process = subprocess.Popen(
            script, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment()
        )
        self.address, settings = json.loads(self.process.stdout.readline())
        self.env = environment(**settings)

    def tell(self, command):
        print(command, file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"


@pytest.fixture(scope="module")
def nodes():
    cluster = Nodes()
    yield cluster
    cluster.process.communicate(timeout=60)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(METHODS)
    return tmp_path


def with_a_node_replaced(nodes, folder, *arguments, joins=True):
    """Run a command. When every node is busy, remove one, and wait until a new one has taken up work."""

    def workers_seen():
        assert driver.poll() is None, driver.communicate()
        return len(list(folder.glob("busy-*")))

    for mark in folder.glob("busy-*"):
        mark.unlink()
    (folder / "hold").touch()
    driver = start_raystab(*arguments, "--address", nodes.address, env=nodes.env, cwd=folder)
    try:
        wait_until(lambda: workers_seen() == 3)
        nodes.tell("remove")
        nodes.tell("add")
        if joins:
            wait_until(lambda: workers_seen() == 4)
        (folder / "hold").unlink()
        output, errors = driver.communicate(timeout=120)
    finally:
        driver.kill()
    assert driver.returncode == 0, errors
    assert len(errors.splitlines()) <= 5, errors
    return output


@pytest.mark.slow
def test_a_sweep_gives_the_same_answers_when_a_node_is_replaced(nodes, folder):
    (folder / "sweep.yaml").write_text(
        f"graphs: {{gnp: {{n: 20, p: 0.4, seed: [1, 2, 3, 4, 5, 6]}}}}\n"
        f"methods: {{'mine:slow_theta': {{folder: '{folder}'}}}}"
    )
    calm = raystab(
        "run", folder / "sweep.yaml", "--out", folder / "calm", "--address", nodes.address, env=nodes.env
    )
    assert calm.returncode == 0, calm.stderr
    with_a_node_replaced(nodes, folder, "run", "sweep.yaml", "--out", "faulty")
    answers = ["graph", "status", "upper"]
    assert load(folder / "faulty")[answers].equals(load(folder / "calm")[answers])
    assert sorted(load(folder / "faulty")["attempts"]) == [1, 1, 1, 1, 1, 2]


@pytest.mark.slow
def test_a_fanned_out_solve_gives_the_same_answer_when_a_node_is_replaced(nodes, folder):
    arguments = ["solve", "MANN_a9", "--method", "mine:fanned_out", "--set", f"folder={folder}", "--json"]
    calm = json.loads(raystab(*arguments, "--workers", 1, cwd=folder).stdout)
    faulty = json.loads(with_a_node_replaced(nodes, folder, *arguments))
    assert (faulty["upper"], faulty["stats"]) == (calm["upper"], calm["stats"])


@pytest.mark.slow
def test_a_trial_that_spans_nodes_survives_the_loss_of_one(nodes, folder):
    (folder / "wide.yaml").write_text(
        f"graphs: MANN_a9\nmethods: {{'mine:fanned_out': {{folder: '{folder}'}}}}\ncores: 3"
    )
    with_a_node_replaced(nodes, folder, "run", "wide.yaml", "--out", "out", joins=False)
    assert load(folder / "out").select("status", "upper").rows() == [("finished", 42)]


def test_an_address_where_nothing_listens_is_an_error_at_once(nodes):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        done = raystab("solve", "MANN_a9", "--address", address, env=nodes.env)
    assert done.returncode == 1
    assert done.stderr.startswith(f"error: no Ray cluster answers at {address}")
