"""The cores and memory that this process may use. A container or a Slurm job has less than its machine."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Those of the process's affinity, or fewer under a quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(allowed, _quota())))


@cache
def usable_memory() -> int:
    """In bytes, whether they are free now or not."""
    names = ("memory.max", "memory.limit_in_bytes")
    limits = [limit for group in _groups("memory") for limit in _numbers(group, names)]
    return min([psutil.virtual_memory().total, *limits])


@cache
def _quota() -> float:
    """Both versions of cgroups give it as a time and the period in which that may be used."""
    pairs = [
        _numbers(group, ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")) for group in _groups("cpu")
    ]
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroups and of their ancestors, whose limits hold too."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                yield from (_GROUPS / controllers / each for each in (group, *group.parents))


def _numbers(group: Path, names: tuple[str, ...]) -> list[int]:
    """Those in the files that exist. 'max' and -1, which mean no limit, are left out."""
    words = []
    for name in names:
        with suppress(OSError):
            words += (group / name).read_text().split()
    return [int(word) for word in words if word.isdigit()]
