"""A node in the background, for launchers that wait for their commands to end. A user has one a machine.

It holds a lock on a file for as long as it lives, so the process id in that file is never a stranger's.
"""

import fcntl
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from platformdirs import user_state_path

from raystab._core.deadline import Deadline
from raystab._core.errors import RunError
from raystab.runtime._cluster.managed import START_SECONDS

_POLL_SECONDS = 0.1
# How long a node gets to end by itself.
_END_SECONDS = 20.0


def start_detached(arguments: Sequence[str]) -> str:
    """Replace the earlier one, and give the line with which the new one says that it is ready."""
    stop_detached()
    log = _path("log")
    with _path("pid").open("w") as lock, log.open("w") as output:
        if not _takes(lock):
            raise RunError("another node is being started in the background")
        node = subprocess.Popen(
            [sys.executable, "-Pm", "raystab", "node", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[lock.fileno()],
            start_new_session=True,
        )
        print(node.pid, file=lock)
    deadline = Deadline(START_SECONDS)
    while node.poll() is None and not deadline.expired():
        if ready := [line for line in log.read_text().splitlines() if line.startswith("ready")]:
            return ready[0]
        time.sleep(_POLL_SECONDS)
    node.kill()
    lines = log.read_text().splitlines() or [f"the node did not start in {START_SECONDS:g} s"]
    raise RunError(lines[-1].removeprefix("error: "))


def stop_detached() -> bool:
    """Say whether there was one."""
    with _path("pid").open("a+") as lock:
        if _takes(lock):
            return False
        pid, deadline = int(_path("pid").read_text()), Deadline(_END_SECONDS)
        os.kill(pid, signal.SIGTERM)
        while not _takes(lock):
            if deadline.expired():
                os.kill(pid, signal.SIGKILL)
                break
            time.sleep(_POLL_SECONDS)
    return True


def _path(suffix: str) -> Path:
    """Machines may share a home folder."""
    return user_state_path("raystab", ensure_exists=True) / f"node-{socket.gethostname()}.{suffix}"


def _takes(lock: IO[str]) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
