"""The backstop of `solve`: run a method in a fork, and end that when it overruns a limit."""

import math
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from raystab._core.deadline import Deadline, on_pause
from raystab._core.result import Result, Status
from raystab._core.units import format_bytes
from raystab.runtime._driver.fork import Fork
from raystab.runtime._output import flush_output
from raystab.runtime._shipping import pack_error
from raystab.runtime._signals import how_it_ended

# A method that watches its deadline has returned this long after it...
_GRACE_SECONDS = 0.4
# ...and this share of its time limit later...
_GRACE_SHARE = 0.02
# ...up to this in all.
_MOST_GRACE_SECONDS = 3.0
# How often the limits are checked. Memory can grow by some 50 MB in this time.
_POLL_SECONDS = 0.03
# How often new processes are looked for, whose memory counts too.
_FAMILY_SECONDS = 0.5
# Methods import these late. One that a fork has needed is imported before the next, to be paid for once.
_LATE_LIBRARIES = ("cvxpy", "pyscipopt")
_NEEDED: set[str] = set()


class Stopped(Exception):
    """The method did not return, so its last report stands."""

    def __init__(self, status: Status, cause: str, seconds: float) -> None:
        self.status, self.cause, self.seconds = status, cause, seconds


class _Clock(NamedTuple):
    elapsed: float
    remaining: float


class _Warning(NamedTuple):
    text: str
    category: type[Warning]
    file: str
    line: int


class _Returned(NamedTuple):
    result: Result | None
    error: bytes | None
    libraries: list[str]


class Reporter:
    """The fork's way to tell its guard of the clock and the bounds, from any thread."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._sending = connection, threading.Lock()
        self._set_weight: float | None = None

    def watch(self, clock: Deadline, *, pauses: bool, longer: float) -> None:
        """Be held to this deadline from now on. With `pauses`, it moves by the time spent off the clock."""

        def tell(paused: bool) -> None:
            self.send(_Clock(clock.elapsed(), math.inf if paused and pauses else clock.remaining() + longer))

        tell(False)
        on_pause(clock, tell)

    def report(self, bounds: Result, *, waits: bool) -> bool:
        """With `waits`, say whether the guard's caller wants the method to stop. A set is sent only once."""
        is_known = bounds.vertices is not None and bounds.lower == self._set_weight
        self._set_weight = None if bounds.vertices is None else bounds.lower
        with self._sending:
            self._connection.send((replace(bounds, vertices=None) if is_known else bounds, is_known, waits))
            return waits and bool(self._connection.recv())

    def send(self, message: Any) -> None:
        with self._sending:
            self._connection.send(message)


def run_guarded(
    work: Callable[[Reporter], Result],
    on_bounds: Callable[[Result], bool],
    memory_limit: int | None,
    uncounted_memory: int,
) -> Result:
    """What `work` returns or raises in a fork; `Stopped` if that had to be killed, or died."""
    for library in (*_LATE_LIBRARIES, "ray"):
        if library in _NEEDED or library in sys.modules:  # This waits for a thread that is importing it.
            import_module(library)
    fork = Fork(partial(_work_and_answer, work))
    watch = _Watch(fork, on_bounds, memory_limit, uncounted_memory)
    returned, stop = None, None
    with fork.connection:
        try:
            returned = watch.until_returned()
        except (Stopped, KeyboardInterrupt) as raised:
            stop = raised
        finally:
            code = fork.kill()
        if returned is None and not watch.is_mid_message:
            returned = watch.take_backlog()
    if isinstance(stop, KeyboardInterrupt):
        raise stop
    if returned is None:
        raise stop or Stopped("error", f"its process {how_it_ended(code)}", watch.elapsed())
    _NEEDED.update(returned.libraries)
    if returned.result is None:
        raise pickle.loads(returned.error or b"")
    return returned.result


def _work_and_answer(work: Callable[[Reporter], Result], connection: Connection) -> None:
    reporter, result, error = Reporter(connection), None, None

    def pass_on(message: Warning | str, category: type[Warning], file: str, line: int, *_: Any) -> None:
        try:
            reporter.send(_Warning(str(message), category, file, line))
        except (pickle.PicklingError, AttributeError):  # A class that has no name to be found by.
            reporter.send(_Warning(str(message), UserWarning, file, line))

    warnings.showwarning = pass_on  # type: ignore[assignment]
    try:
        result = work(reporter)
    except BaseException as raised:
        error = pack_error(raised, "the method")
    flush_output()
    reporter.send(_Returned(result, error, [name for name in _LATE_LIBRARIES if name in sys.modules]))
    threading.Event().wait()  # Its family can be found only while it lives.


class _Watch:
    def __init__(
        self, fork: Fork, on_bounds: Callable[[Result], bool], memory_limit: int | None, uncounted: int
    ) -> None:
        self._fork, self._on_bounds = fork, on_bounds
        self._memory_limit, self._uncounted = memory_limit, uncounted
        self._start = self._family_due = time.monotonic()
        self._kill_at = math.inf
        self._vertices: Any = None
        self.is_mid_message = False  # After Ctrl-C in the midst of one, no other can be found.

    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def until_returned(self) -> _Returned | None:
        """None if the fork dies first."""
        while True:
            try:
                message = self._receive(_POLL_SECONDS)
            except (EOFError, OSError):
                return None
            if isinstance(message, _Returned):
                return message
            if message is not None:
                self._take(message)
            elif self._fork.has_ended():
                return None
            self._check_limits()

    def take_backlog(self) -> _Returned | None:
        """What a dead fork had sent, as it may have while this process was suspended or busy."""
        os.set_blocking(self._fork.connection.fileno(), False)
        with suppress(EOFError, OSError):
            while (message := self._receive(0)) is not None:
                if isinstance(message, _Returned):
                    return message
                self._take(message)
        return None

    def _receive(self, seconds: float) -> Any:
        if not self._fork.connection.poll(seconds):
            return None
        self.is_mid_message = True
        message = self._fork.connection.recv()
        self.is_mid_message = False
        return message

    def _take(self, message: Any) -> None:
        if isinstance(message, _Clock):
            now, limit = time.monotonic(), message.elapsed + message.remaining
            grace = min(_GRACE_SECONDS + _GRACE_SHARE * limit, _MOST_GRACE_SECONDS)
            self._start = now - message.elapsed
            if message.remaining > 0 or math.isinf(self._kill_at):
                self._kill_at = now + message.remaining + grace
        elif isinstance(message, _Warning):
            with suppress(TypeError):  # A class that takes other arguments.
                message = message._replace(text=message.category(message.text))  # type: ignore[arg-type]
            warnings.showwarning(*message)
        else:
            bounds, is_known, waits = message
            self._vertices = self._vertices if is_known else bounds.vertices
            stops = self._on_bounds(replace(bounds, vertices=self._vertices))
            with suppress(OSError):  # The fork may have died since.
                if waits:
                    self._fork.connection.send(stops)

    def _check_limits(self) -> None:
        if (now := time.monotonic()) >= self._kill_at:
            raise Stopped("time_limit", "it was still busy after its time limit", self.elapsed())
        if self._memory_limit is None:
            return
        if now >= self._family_due:
            self._fork.find_family()
            self._family_due = now + _FAMILY_SECONDS
        if (used := self._fork.memory() - self._uncounted) > self._memory_limit:
            cause = f"it used {format_bytes(used)}, over the limit of {format_bytes(self._memory_limit)}"
            raise Stopped("memory_limit", cause, self.elapsed())
