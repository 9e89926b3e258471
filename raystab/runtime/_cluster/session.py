"""Start or join a Ray cluster for the length of a run."""

import logging
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from raystab._deadline import Deadline
from raystab._errors import InputError, RunError
from raystab.runtime._cluster.loopback import NODE_OPTIONS, environment, loopback_only, replaced
from raystab.runtime._cluster.reaper import reaper
from raystab.runtime._signals import Interrupted

# A socket's path holds 107 bytes, of which Ray's own names take all but these.
_LONGEST_TEMP_DIR = 36

_LOCAL_TUNING = {
    # Ray would kill some actor when memory is short. The kernel kills the trial that is to blame.
    "RAY_memory_monitor_refresh_ms": "0",
    # Nothing reads Ray's metrics or task events, and they cost time on every call.
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
}


def usable_cores() -> int:
    """The cores that this process may use. Ray's own count ignores affinity."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cluster_cores() -> int:
    return int(_ray().cluster_resources().get("CPU", 0))


def check_workers(workers: int | None) -> None:
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number, at least 1, not {workers!r}")


def has_joined() -> bool:
    """Whether this process is connected to Ray."""
    ray = sys.modules.get("ray")
    return ray is not None and ray.is_initialized()


def is_local(address: str | None) -> bool:
    """Whether raystab would start Ray itself, rather than use the user's cluster."""
    return address in (None, "local") and not has_joined()


@contextmanager
def ray_session(address: str | None, workers: int | None, log: Path | None = None) -> Iterator[None]:
    """Be connected to Ray. A cluster that the user started is used as it is, and left running.

    Ray's own messages, which run to pages when a node is lost, go to `log` if there is one.
    """
    with ExitStack() as stack:
        if is_local(address):
            stack.enter_context(environment(_LOCAL_TUNING))
            stack.enter_context(loopback_only())
            marks = stack.enter_context(reaper())
            stack.enter_context(_quiet(log))
            stack.callback(_ray().shutdown)
            with environment(marks), _quick_start():
                _init(
                    {"address": "local", "num_cpus": workers or usable_cores(), **_temp_dir(), **NODE_OPTIONS}
                )
        elif address is not None and not _ray().is_initialized():
            stack.enter_context(_quiet(log))
            stack.callback(_ray().shutdown)
            _init({"address": _reachable(address)})
        yield


def _ray() -> Any:
    import ray

    return ray


def _temp_dir() -> dict[str, str]:
    folder = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    return {"_temp_dir": "/tmp/ray"} if len(os.fsencode(folder)) > _LONGEST_TEMP_DIR else {}


@contextmanager
def _quick_start() -> Iterator[None]:
    """Skip the autoscaler and log forwarder, and poll for the node, which Ray does but once a second."""
    node = _ray()._private.node.Node
    start_processes = node.start_ray_processes

    def start_and_wait(self: Any) -> None:
        start_processes(self)
        deadline = Deadline(10)
        while not deadline.expired() and not self.get_gcs_client().get_all_node_info():
            time.sleep(0.02)

    with (
        replaced(node, "start_monitor", lambda _: None),
        replaced(node, "start_log_monitor", lambda _: None),
        replaced(node, "start_ray_processes", start_and_wait),
    ):
        yield


def _quiet(log: Path | None) -> AbstractContextManager[None]:
    def keep_message(data: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if log is not None:
            with suppress(OSError), log.open("a") as file:
                print(*data["lines"], sep="\n", file=file)

    return replaced(_ray()._private.worker, "print_to_stdstream", keep_message)


def _init(options: dict[str, Any]) -> None:
    on_terminate = signal.getsignal(signal.SIGTERM)
    try:
        _ray().init(**options, log_to_driver=False, logging_level=logging.CRITICAL)
    except SystemExit:  # How Ray's own handler answers a SIGTERM during the start.
        raise Interrupted(signal.SIGTERM) from None
    except Exception as error:
        if options["address"] == "local":
            raise RunError(f"Ray did not start: {error}") from error
        raise RunError(
            f"cannot join the Ray cluster at {options['address']}: {error}\n"
            "The driver needs the cluster's token, and the same versions of Ray and Python as its nodes."
        ) from error
    finally:
        if on_terminate is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_terminate)


def _reachable(address: str) -> str:
    """The address as HOST:PORT, checked first because Ray retries a dead one for minutes."""
    if address != "auto" and ("://" in address or not address.rpartition(":")[2].isdigit()):
        raise InputError(f"the address must be HOST:PORT or auto, not {address!r}")
    try:
        resolved: str = _ray()._private.services.canonicalize_bootstrap_address(address)
        host, _, port = resolved.rpartition(":")
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, ValueError, OverflowError) as error:
        raise RunError(f"no Ray cluster answers at {address}: {error}") from None
    return resolved
