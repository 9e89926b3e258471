"""A local run reaches nothing beyond this machine. Each is traced in a network namespace of its own."""

import ipaddress
import re
import shutil
import subprocess
import sys

import pytest

from raystab import RunError
from raystab.runtime._cluster.loopback import replaced
from tests.commands import RAYSTAB, environment

ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]

IMPORTED_FIRST = """
import os, ray, raystab

def bound(graph, context):
    return raystab.Result(upper=graph.n)

before = dict(os.environ)
for seed in (0, 1):
    frame = raystab.run(raystab.Experiment(graphs="MANN_a9", methods=bound, seeds=seed), workers=1)
    assert frame["upper"].to_list() == [45]
assert not ray.is_initialized()
assert ray._private.ray_constants.ENABLE_RAY_CLUSTER
assert "RAY_AUTH_TOKEN" not in os.environ
"""


@pytest.fixture
def traced(tmp_path):
    """Run a command, and give every IP address that it or its descendants bound, connected or sent to."""
    if (
        not all(map(shutil.which, ["strace", "unshare", "ip"]))
        or subprocess.run([*ISOLATED, "true"]).returncode
    ):
        pytest.skip("needs strace, and the right to make a network namespace")

    def addresses(*command):
        trace = ["strace", "-f", "-qq", "--seccomp-bpf", "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg"]
        done = subprocess.run(
            [*ISOLATED, *trace, "-o", "trace", *command], cwd=tmp_path, env=environment(), capture_output=True
        )
        assert done.returncode == 0, done.stderr
        text = (tmp_path / "trace").read_text(errors="replace")
        return set(
            map(ipaddress.ip_address, re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', text))
        )

    return addresses


def assert_loopback_alone(addresses):
    assert addresses, "the trace shows no sockets at all"
    assert [a for a in addresses if not (getattr(a, "ipv4_mapped", None) or a).is_loopback] == []


def test_the_trace_would_notice_a_socket_open_to_all(traced):
    addresses = traced(sys.executable, "-c", "import socket; socket.socket().bind(('', 0))")
    assert addresses == {ipaddress.ip_address("0.0.0.0")}


def test_a_local_sweep_stays_on_loopback(traced, tmp_path):
    (tmp_path / "sweep.yaml").write_text("graphs: MANN_a9\nmethods: theta\ncores: 2")
    assert_loopback_alone(traced(*RAYSTAB, "run", "sweep.yaml", "--workers", "2"))


@pytest.mark.slow
def test_so_do_sweeps_of_a_user_who_imported_ray_first(traced):
    assert_loopback_alone(traced(sys.executable, "-c", IMPORTED_FIRST))


def test_a_ray_without_the_expected_private_name_is_not_started():
    with (
        pytest.raises(RunError, match="cannot keep it on this machine"),
        replaced(re, "start_api_server", None),
    ):
        pass
