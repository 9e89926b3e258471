"""A process's own CPU time and peak memory, cheap enough to read around every job."""

import os
import resource
import time
from contextlib import suppress

import psutil

from raystab.runtime._messages import Usage


class Meter:
    """On Linux the kernel keeps the peak, so no spike is missed. Elsewhere the present size stands in."""

    def __init__(self) -> None:
        self._files: tuple[int, int] | None = None
        with suppress(OSError):
            reset = os.open("/proc/self/clear_refs", os.O_WRONLY)
            self._reset_peak(reset)
            self._files = os.open("/proc/self/status", os.O_RDONLY), reset

    def memory(self) -> int:
        return self._status(b"VmRSS:")

    def start(self) -> float:
        """Begin a measurement, and return the CPU time so far."""
        if self._files is not None:
            self._reset_peak(self._files[1])
        return _cpu_seconds()

    def usage(self, cpu_at_start: float) -> Usage:
        return Usage(_cpu_seconds() - cpu_at_start, self._status(b"VmHWM:"))

    @staticmethod
    def _reset_peak(clear_refs: int) -> None:
        os.write(clear_refs, b"5")

    def _status(self, field: bytes) -> int:
        if self._files is None:
            return psutil.Process().memory_info().rss
        return 1024 * int(os.pread(self._files[0], 8192, 0).partition(field)[2].split(maxsplit=1)[0])


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
