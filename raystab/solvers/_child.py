"""An object in a child process, for a solver that would hold Python's lock and so stop all other threads."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from raystab._core.deadline import Deadline
from raystab._core.errors import RunError

# How often the deadline is looked at during a call.
_POLL_SECONDS = 0.05


class Child:
    """Stands for what `make` returns in another process, which ends with `close` or with this process."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            )
        self._unsent = [make]

    def call(self, method: str, argument: Any, deadline: Deadline) -> Any:
        """What the object's method returns; None if the deadline comes first, after which it is of no use."""
        try:
            for message in (*self._unsent, (method, argument)):
                self._connection.send(message)
            self._unsent = []
            while not self._connection.poll(_POLL_SECONDS):
                if deadline.expired():
                    return None
            return self._connection.recv()
        except (EOFError, OSError):
            raise RunError(f"a solver's process ended with the code {self._process.wait()}") from None

    def close(self) -> None:
        self._connection.close()
        self._process.kill()
        self._process.wait()


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    with suppress(EOFError, ConnectionError):
        made = connection.recv()()
        while True:
            method, argument = connection.recv()
            connection.send(getattr(made, method)(argument))


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
