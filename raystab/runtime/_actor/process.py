"""An actor's handle on its worker process: start it, talk to it, measure it, kill it."""

import os
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

import psutil

from raystab.runtime._messages import Usage
from raystab.runtime._signals import how_it_ended

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "POLARS_MAX_THREADS",
)
# The end of a job's output that is kept: enough for a traceback and what led to it.
_LOG_BYTES = 64 * 2**10
# The output is cut back to that when it reaches this size, so that it cannot fill the disk.
_MOST_LOG_BYTES = 16 * 2**20


class ProcessDied(Exception):
    """The process ended by itself. The message says how."""


class WorkerProcess:
    """A process in a group of its own, which ends with everything that it has started."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.shared_key: str | None = None
        self._sending = threading.Lock()
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._connection, theirs = Pipe()
        lifeline, self._lifeline = os.pipe()
        settings = dict.fromkeys(_THREAD_VARIABLES, str(threads)) | {"PYTHONPATH": os.pathsep.join(sys.path)}
        self._popen = subprocess.Popen(
            [sys.executable, "-uPm", "raystab.runtime._worker.launcher", str(lifeline), str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            pass_fds=(lifeline, theirs.fileno()),
            env=os.environ | settings,
            start_new_session=True,
        )
        os.close(lifeline)
        theirs.close()
        self._process = psutil.Process(self._popen.pid)
        self._family: list[psutil.Process] = []
        self._all_pids: set[int] = set()
        self._poll = select.poll()
        self._poll.register(self._connection, select.POLLIN)

    def alive(self) -> bool:
        return self._popen.poll() is None

    def send(self, message: Any) -> None:
        """Send from any thread. If the process is dead, `receive` says so."""
        with self._sending, suppress(OSError):
            self._connection.send(message)

    def receive(self, timeout: float) -> Any:
        """The next message, or None if none comes in time."""
        with suppress(EOFError, OSError):
            if self._poll.poll(1000 * timeout):
                return self._connection.recv()
            if self.alive():
                return None
        try:
            code = self._popen.wait(1)
        except subprocess.TimeoutExpired:
            raise ProcessDied("closed its connection") from None
        raise ProcessDied(how_it_ended(code))

    def find_family(self) -> None:
        """Look for the processes that this one has started."""
        # Listing the machine's processes is cheap. Finding their parents takes milliseconds.
        before, self._all_pids = self._all_pids, set(psutil.pids())
        if self._all_pids - before:
            with suppress(psutil.Error):
                self._family = self._process.children(recursive=True)

    def usage(self) -> Usage:
        """The CPU time so far and the resident memory now, of the process and its known family."""
        cpu, memory = 0.0, 0
        for process in (self._process, *self._family):
            with suppress(psutil.Error):
                cpu += sum(process.cpu_times()[:4])
                memory += process.memory_info().rss
        return Usage(cpu, memory)

    def log_stack(self) -> None:
        """Have the process write where it is to its log, which works in native code too."""
        self._popen.send_signal(signal.SIGUSR1)
        time.sleep(0.1)

    def take_log(self) -> str:
        """The end of what the process has printed since the last call."""
        size = os.fstat(self._log.fileno()).st_size
        if size == 0:
            return ""
        text = os.pread(self._log.fileno(), _LOG_BYTES, max(0, size - _LOG_BYTES))
        self._log.truncate(0)
        return text.decode(errors="replace")

    def trim_log(self) -> None:
        """Keep a method that prints without end from filling the disk."""
        if os.fstat(self._log.fileno()).st_size > _MOST_LOG_BYTES:
            with suppress(OSError):
                self._log.write(self.take_log().encode())

    def kill(self) -> None:
        self.find_family()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._popen.pid, signal.SIGKILL)
        for process in self._family:  # Those that have left the group.
            with suppress(psutil.Error):
                process.kill()
        self._popen.wait()
        os.close(self._lifeline)
        with self._sending:
            self._connection.close()
        self._log.close()
