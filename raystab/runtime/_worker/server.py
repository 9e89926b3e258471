"""The worker process, in which methods and tasks run. Its actor can kill it at any time."""

import faulthandler
import math
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from functools import cache, partial
from multiprocessing.connection import Connection
from typing import Any

from raystab._core.checkpoint import Checkpoint
from raystab._core.context import Context, services
from raystab._core.deadline import count_earlier, on_pause
from raystab._core.errors import InputError, RunError
from raystab._core.fanout import Batch, Done, Shared, run_batch
from raystab._core.result import Result, Status
from raystab._core.running import prepare, running
from raystab.question._answer import Restriction
from raystab.runtime._messages import BatchJob, BatchOutcome, Clock, Finished, Outcome, Stale, TrialJob
from raystab.runtime._output import flush_output
from raystab.runtime._shipping import BatchPacker, pack, pack_failure, unpack_outcome
from raystab.runtime._worker.meter import Meter
from raystab.trial._execute import TooLargeError, check_fits, execute
from raystab.trial._resuming import identity

# Preparation that takes this long has compiled something, which leaves much memory behind.
_COMPILED_SECONDS = 5.0
# A process that holds more from earlier jobs is replaced, since it would count against the next.
_MOST_LEFTOVER_BYTES = 512 * 2**20


class _Channel:
    """The connection to the actor. A method may report from any of its threads."""

    def __init__(self, connection: Connection) -> None:
        self.receive, self.has_message = connection.recv, connection.poll
        self._connection = connection
        self._sending = threading.Lock()

    def send(self, message: Any) -> None:
        with self._sending:
            self._connection.send(message)


class _RelayedWorkers:
    """A trial's workers, reached through its actor."""

    def __init__(self, channel: _Channel, count: int) -> None:
        self._channel = channel
        self._count = count
        self._packer = BatchPacker()

    def width(self, expected_seconds: float) -> int:
        return self._count

    def submit(self, shared: Shared, batch: Batch) -> None:
        self._channel.send(self._packer.pack(shared, batch))

    def has_outcome(self) -> bool:
        return self._channel.has_message()

    def collect(self) -> Done:
        return unpack_outcome(self._channel.receive())


class _Server:
    def __init__(self, connection: Connection) -> None:
        self._channel = _Channel(connection)
        self._meter = Meter()
        self._fresh_memory: int | None = None
        self._shared: Any = None

    def serve(self) -> None:
        while True:
            message = self._channel.receive()
            if isinstance(message, BatchOutcome):  # A late answer to a trial that has ended.
                continue
            job, blob = message
            outcome = self._trial(job, blob) if isinstance(job, TrialJob) else self._batch(job, blob)
            flush_output()
            self._channel.send(Stale() if outcome is None else Finished(outcome, _left_something_running()))

    def _trial(self, job: TrialJob, graph_blob: bytes) -> Outcome | None:
        cpu = None
        try:
            start = time.monotonic()
            method, params = pickle.loads(job.call)
            prepare()
            if self._declines(job.may_decline, job.limits.memory, start):
                return None
            restriction = Restriction(*pickle.loads(graph_blob))
            check_fits(method, params, restriction.graph, job.limits.memory)
            checkpoint = Checkpoint()
            if job.checkpoint is not None:
                key = cache(partial(identity, method, params, job.seed, restriction.graph))
                checkpoint = Checkpoint(key, self._channel.send, job.checkpoint)
            cpu = self._meter.start()
            self._channel.send(Clock(checkpoint.seconds, cpu))
            context = Context(seed=job.seed, time_limit=job.limits.seconds)
            services(context).checkpoint, services(context).threads = checkpoint, job.threads
            count_earlier(context.deadline, checkpoint.seconds, within_limit=True)
            clock, services(context).memory_limit = context.deadline, job.limits.memory or math.inf
            on_pause(clock, lambda paused: self._channel.send(Clock(clock.elapsed(), cpu, paused)))
            if job.workers > 1:
                context.workers, services(context).workers = (
                    job.workers,
                    _RelayedWorkers(self._channel, job.workers),
                )
            result = execute(restriction, method, params, context, self._channel.send)
            error = "the method returned the status error" if result.status == "error" else None
            return Outcome(result, self._meter.usage(cpu), error)
        except BaseException as error:
            traceback.print_exc()
            too_large = isinstance(error, MemoryError | TooLargeError) and job.limits.memory is not None
            status: Status = "memory_limit" if too_large else "error"
            cause = (
                str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
            )
            return Outcome(Result(status=status), None if cpu is None else self._meter.usage(cpu), cause)

    def _declines(self, may_decline: bool, memory_limit: int | None, preparing_since: float) -> bool:
        """Whether memory that earlier work left here would weigh on this job, if it may be declined."""
        memory = self._meter.memory()
        if self._fresh_memory is None:
            compiled = time.monotonic() - preparing_since > _COMPILED_SECONDS
            self._fresh_memory = 0 if compiled and may_decline else memory
        slack = min(_MOST_LEFTOVER_BYTES, (memory_limit or sys.maxsize) // 10)
        return may_decline and memory - self._fresh_memory > slack

    def _batch(self, job: BatchJob, shared_blob: bytes | None) -> BatchOutcome | None:
        start = time.monotonic()
        try:
            if shared_blob is not None:
                self._shared = shared_blob  # Kept, so that a later batch meets the same error if this fails.
            if isinstance(self._shared, bytes):
                self._shared = pickle.loads(self._shared)
            batch = pickle.loads(job.batch)
            prepare()
            if self._declines(job.may_decline, job.memory_limit, start):
                return None
            cpu = self._meter.start()
            with running(Context()):
                done = run_batch(self._shared, batch)
            return BatchOutcome(job.ticket, pack(done), self._meter.usage(cpu))
        except BaseException as error:
            return pack_failure(job.ticket, error)


def _left_something_running() -> bool:
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return threading.active_count() > 1
    return True


def serve(descriptor: int) -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, [])  # Ray blocks SIGINT, and programs would inherit that.
    os.set_inheritable(descriptor, False)
    faulthandler.enable()
    faulthandler.register(signal.SIGUSR1)
    with suppress(EOFError, ConnectionError):
        _Server(Connection(descriptor)).serve()
