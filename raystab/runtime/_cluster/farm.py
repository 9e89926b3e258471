"""Run one trial's batches of tasks on its actors, and run again those that are lost with a node."""

import threading
from collections.abc import Callable, Iterable
from queue import SimpleQueue
from typing import Any, NamedTuple, Self

import ray
from ray.exceptions import RayError, RayTaskError

from raystab._core.errors import RunError
from raystab.runtime._messages import BatchJob, BatchOutcome, Submit, Usage
from raystab.runtime._shipping import pack_failure, warm_up

# How often work is tried in all before its loss becomes an error. Work that takes nodes down must not loop.
ATTEMPTS = 4
# The end of the tasks' output that is kept, as for a trial.
_LOG_CHARACTERS = 64 * 2**10


class _Waiting(NamedTuple):
    job: BatchJob
    shared: Any
    attempt: int = 1


class Farm:
    """A queue of batches with one thread per actor. `deliver` and `on_lost` are called from those threads."""

    def __init__(
        self,
        owner: str,
        deliver: Callable[[BatchOutcome], None],
        memory_limit: int | None = None,
        on_lost: Callable[[Any], None] = lambda actor: None,
    ) -> None:
        self._owner = owner
        self._deliver = deliver
        self._memory_limit = memory_limit
        self._on_lost = on_lost
        self._queue: SimpleQueue[_Waiting | None] = SimpleQueue()
        self._shared: Any = None
        self._lock = threading.Lock()
        self._usage: dict[Any, Usage] = {}
        self._closed = False
        self.log = ""

    def warm_up(
        self, call: bytes, actors: Iterable[Any], stopped: Callable[[], bool] = lambda: False
    ) -> None:
        """Add actors, and wait until they have imported and compiled the method."""
        request = warm_up(call, self._memory_limit)
        shared = [ray.put(request.shared)]
        pending = []
        for actor in actors:
            pending.append(actor.run_batch.remote(self._owner, request.job, shared, None))
            self.add(actor)
        while pending and not stopped():  # A failure here comes again with the first real batch.
            _, pending = ray.wait(pending, num_returns=len(pending), timeout=0.2)

    def add(self, actor: Any) -> None:
        with self._lock:
            self._usage[actor] = Usage()
        threading.Thread(target=self._serve, args=(actor,), daemon=True).start()

    def submit(self, request: Submit) -> None:
        if request.shared is not None:
            self._shared = ray.put(request.shared)
        self._queue.put(_Waiting(request.job, self._shared))

    def usage(self) -> Usage:
        """The tasks' CPU time, and the sum of their workers' peak memory."""
        with self._lock:
            each = list(self._usage.values())
        return Usage(sum(usage.cpu_seconds for usage in each), sum(usage.peak_memory for usage in each))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed = True
        for actor in list(self._usage):
            self._queue.put(None)
            actor.stop.remote(self._owner)

    def _serve(self, actor: Any) -> None:
        while (waiting := self._queue.get()) is not None and not self._closed:
            try:
                call = actor.run_batch.remote(self._owner, waiting.job, [waiting.shared], self._memory_limit)
                outcome: BatchOutcome = ray.get(call)
            except RayTaskError as error:  # The actor lives, but cannot start a process, say.
                outcome = pack_failure(waiting.job.ticket, RunError(f"a task did not run: {summary(error)}"))
            except RayError as error:
                if not self._closed:
                    self._retry(waiting, error)
                    self._on_lost(actor)
                return
            with self._lock:
                cpu, peak = self._usage[actor]
                self._usage[actor] = Usage(
                    cpu + outcome.usage.cpu_seconds, max(peak, outcome.usage.peak_memory)
                )
                self.log = (self.log + outcome.log)[-_LOG_CHARACTERS:]
            if not self._closed:
                self._deliver(outcome)

    def _retry(self, waiting: _Waiting, error: RayError) -> None:
        # One lost node takes many actors, and the batch may meet each of them in turn before Ray notices.
        if waiting.attempt < ATTEMPTS + len(self._usage) // 2:
            self._queue.put(waiting._replace(attempt=waiting.attempt + 1))
        else:
            cause = RunError(f"a task was lost with its worker {waiting.attempt} times: {summary(error)}")
            self._deliver(pack_failure(waiting.job.ticket, cause))


def summary(error: BaseException) -> str:
    """One line of one of Ray's long errors."""
    cause = getattr(error, "cause", None) or error
    return f"{type(cause).__name__}: {(str(cause).strip().splitlines() or [''])[0]}"
