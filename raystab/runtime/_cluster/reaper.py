"""End the processes of a local Ray when its driver is done with them, or dead.

After a driver is killed, Ray's agents spend a minute trying to report to a head that is gone.
"""

import os
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_MARK = "RAYSTAB_RAY_ID"


@contextmanager
def reaper() -> Iterator[dict[str, str]]:
    """Give environment variables. Every process that starts with them is killed when this block ends."""
    mark = uuid.uuid4().hex
    command = [sys.executable, "-P", __file__, mark]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True):
        # Without SPT_NOENV, Ray's processes overwrite their environment with their titles.
        yield {_MARK: mark, "SPT_NOENV": "1"}


def is_reaper(process: psutil.Process) -> bool:
    return __file__ in process.cmdline()


def _kill_marked(mark: str) -> bool:
    found = False
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.uids().real == os.getuid() and process.environ().get(_MARK) == mark:
                process.kill()
                found = True
    return found


if __name__ == "__main__":
    sys.stdin.read()  # It returns when the driver closes the pipe, or dies.
    _give_up = time.monotonic() + 5
    while _kill_marked(sys.argv[1]) and time.monotonic() < _give_up:
        time.sleep(0.02)
