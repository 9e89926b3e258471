"""Run jobs in a worker process under hard limits, and replace the process when one goes wrong."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

from raystab._core.checkpoint import Piece
from raystab._core.errors import RunError
from raystab._core.result import Result, Status
from raystab._core.units import format_bytes
from raystab.runtime._actor.process import ProcessDied, WorkerProcess
from raystab.runtime._messages import (
    BatchJob,
    BatchOutcome,
    Clock,
    Finished,
    Outcome,
    Stale,
    Submit,
    TrialJob,
    Usage,
)
from raystab.runtime._shipping import pack_failure
from raystab.trial._execute import Progress

# How long after its limit a trial is killed. One that watches its deadline has returned by then.
GRACE_SECONDS = 3.0
# Imports and compilation are off the clock. They take a minute at worst, so this means a hang.
_SETUP_SECONDS = 900.0
# How often limits are checked: soon enough to act, and too seldom to cost a trial anything.
_POLL_SECONDS = 0.1


class Helpers(Protocol):
    """The workers that run a trial's tasks."""

    def submit(self, request: Submit) -> None: ...

    def usage(self) -> Usage: ...


class _Ended(Exception):
    """A job cannot go on."""

    def __init__(self, status: Status, cause: str | None) -> None:
        self.status, self.cause = status, cause


class _Watch:
    """The messages of one job, for as long as the job stays within its limits."""

    def __init__(self, process: WorkerProcess, stopped: Callable[[], bool]) -> None:
        self._process = process
        self._stopped = stopped
        self._start = time.monotonic()
        self._kill_at = self._start + _SETUP_SECONDS
        self._running = False
        self._memory_limit: int | None = None
        self._cpu_at_start = 0.0
        self._family_due = math.inf
        self.memory_elsewhere: Callable[[], int] = lambda: 0
        self.usage = Usage()

    def start_clock(self, clock: Clock, seconds: float | None, memory: int | None) -> None:
        """Hold the job to its limits from here on."""
        now = time.monotonic()
        self._running, self._cpu_at_start, self._memory_limit = True, clock.cpu_seconds, memory
        self._start, self._family_due = now - clock.elapsed, now + _POLL_SECONDS
        allowed = math.inf if seconds is None else seconds + GRACE_SECONDS
        self._kill_at = self._start + allowed + (_SETUP_SECONDS if clock.paused else 0)

    def elapsed(self) -> float | None:
        return time.monotonic() - self._start if self._running else None

    def messages(self) -> Iterator[Any]:
        check_at = time.monotonic() + _POLL_SECONDS
        while True:
            try:
                message = self._process.receive(_POLL_SECONDS)
            except ProcessDied as death:
                raise _Ended("error", f"the worker process {death}") from None
            if message is not None:
                yield message
            if (now := time.monotonic()) >= check_at:
                self._check(now)
                check_at = now + _POLL_SECONDS

    def check_memory(self, memory: int) -> None:
        peak = max(self.usage.peak_memory, memory + self.memory_elsewhere())
        self.usage = self.usage._replace(peak_memory=peak)
        if self._memory_limit is not None and peak > self._memory_limit:
            cause = f"used {format_bytes(peak)}, over the limit of {format_bytes(self._memory_limit)}"
            raise _Ended("memory_limit", cause)

    def _check(self, now: float) -> None:
        self._process.trim_log()
        if now >= self._family_due:
            self._process.find_family()
            self._family_due = now + min(1.0, now - self._start)
        if self._running:
            cpu, memory = self._process.usage()
            self.usage = self.usage._replace(
                cpu_seconds=max(self.usage.cpu_seconds, cpu - self._cpu_at_start)
            )
            self.check_memory(memory)
        if self._stopped():
            raise _Ended("interrupted", None)
        if now >= self._kill_at:
            self._process.log_stack()
            if self._running:
                raise _Ended("time_limit", f"killed {GRACE_SECONDS:g} s after its time limit")
            raise _Ended("error", f"the method's imports and compilation took over {_SETUP_SECONDS:g} s")


class Supervisor:
    """One long-lived worker process, which runs one job at a time."""

    def __init__(self) -> None:
        self._process: WorkerProcess | None = None
        self._busy = threading.Lock()
        self._pieces: deque[tuple[str, Piece]] = deque()
        self._latest: tuple[str, _Watch, Progress] | None = None

    def glimpse(self, owner: str) -> Result:
        """A running trial's bounds and seconds so far."""
        if (latest := self._latest) is None or latest[0] != owner:
            return Result()
        known = latest[2].latest
        return Result(lower=known.lower, upper=known.upper, seconds=latest[1].elapsed())

    def take_pieces(self, owner: str) -> list[Piece]:
        """What a trial has saved of its checkpoint since the last call."""
        pieces = []
        with suppress(IndexError):
            while self._pieces[0][0] == owner:
                pieces.append(self._pieces.popleft()[1])
        return pieces

    def deliver(self, outcome: BatchOutcome) -> None:
        """Pass a batch's outcome to the trial that is running."""
        if (process := self._process) is not None:
            process.send(outcome)

    def run_trial(
        self, job: TrialJob, graph: bytes, stopped: Callable[[], bool], helpers: Helpers | None
    ) -> Outcome:
        with self._busy:
            while (outcome := self._attempt(job, graph, stopped, helpers)) is None:
                job = job._replace(may_decline=False)
            return outcome

    def _attempt(
        self, job: TrialJob, graph: bytes, stopped: Callable[[], bool], helpers: Helpers | None
    ) -> Outcome | None:
        process = self._ready(job.threads)
        self._pieces.clear()
        process.send((job, graph))
        watch, progress = _Watch(process, stopped), Progress()
        self._latest = job.owner, watch, progress
        if helpers is not None:
            watch.memory_elsewhere = lambda: helpers.usage().peak_memory
        try:
            for message in watch.messages():
                if isinstance(message, Result):
                    progress.update(message)
                elif isinstance(message, Clock):
                    watch.start_clock(message, *job.limits)
                elif isinstance(message, Piece):
                    self._pieces.append((job.owner, message))
                elif isinstance(message, Submit) and helpers is not None:
                    helpers.submit(message)
                else:
                    break
            if isinstance(message, Stale):
                self._discard()
                return None
            outcome, spent = message
            if outcome.usage is not None:
                watch.usage = watch.usage._replace(cpu_seconds=outcome.usage.cpu_seconds)
                watch.check_memory(outcome.usage.peak_memory)
        except _Ended as ended:
            outcome, spent = Outcome(Result(status=ended.status), error=ended.cause), True
        result, self._latest = outcome.result, None
        if result.seconds is None:  # The method did not return, so its last report stands.
            result = replace(progress.latest, status=result.status, seconds=watch.elapsed())
        cpu = watch.usage.cpu_seconds + (0.0 if helpers is None else helpers.usage().cpu_seconds)
        log = process.take_log()
        if spent:
            self._discard()
        result = replace(result, trace=progress.latest.trace)
        return Outcome(result, Usage(cpu, watch.usage.peak_memory), outcome.error, log)

    def run_batch(
        self,
        job: BatchJob,
        shared: Callable[[], bytes],
        memory_limit: int | None,
        stopped: Callable[[], bool],
    ) -> BatchOutcome:
        """Run tasks. Their time is not limited here: the trial's end stops them."""
        with self._busy:
            while (outcome := self._attempt_batch(job, shared, memory_limit, stopped)) is None:
                job = job._replace(may_decline=False)
            return outcome

    def _attempt_batch(
        self,
        job: BatchJob,
        shared: Callable[[], bytes],
        memory_limit: int | None,
        stopped: Callable[[], bool],
    ) -> BatchOutcome | None:
        process = self._ready(threads=1)
        process.send((job, None if process.shared_key == job.shared_key else shared()))
        process.shared_key = job.shared_key
        watch = _Watch(process, stopped)
        watch.start_clock(Clock(0.0, process.usage().cpu_seconds), None, memory_limit)
        try:
            message = next(watch.messages())
        except _Ended as ended:
            kind = MemoryError if ended.status == "memory_limit" else RunError
            failure = pack_failure(job.ticket, kind(f"in a task, {ended.cause or 'the trial was stopped'}"))
            message = Finished(failure._replace(usage=watch.usage), spent=True)
        outcome = None if isinstance(message, Stale) else message.outcome._replace(log=process.take_log())
        if outcome is None or message.spent:
            self._discard()
        return outcome

    def _ready(self, threads: int) -> WorkerProcess:
        if self._process is None or self._process.threads != threads or not self._process.alive():
            self._discard()
            self._process = WorkerProcess(threads)
        return self._process

    def _discard(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
