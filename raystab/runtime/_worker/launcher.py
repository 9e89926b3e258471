"""The first thing that a worker process runs: make sure that it cannot outlive its actor."""

import ctypes
import os
import signal
import sys


def _leave_guard(lifeline: int, connection: int) -> None:
    """Leave a process behind that kills this process group when the actor's end of `lifeline` closes.

    A thread could not: a method may hold the interpreter's lock for ever. The guard is forked before the
    imports, so that it is small, and twice, so that it is nobody's child.
    """
    if middle := os.fork():
        os.waitpid(middle, 0)
        os.close(lifeline)
        return
    if os.fork() == 0:
        os.close(connection)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)
    os._exit(0)


def _adopt_orphans() -> None:
    """Stay the ancestor of whatever a method starts, so that it is found even once its parent is gone."""
    if sys.platform == "linux":
        pr_set_child_subreaper = 36
        ctypes.CDLL(None).prctl(pr_set_child_subreaper, 1, 0, 0, 0)


if __name__ == "__main__":
    _lifeline, _connection = map(int, sys.argv[1:])
    _leave_guard(_lifeline, _connection)
    _adopt_orphans()

    from raystab.runtime._worker.server import serve

    serve(_connection)
