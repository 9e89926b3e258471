"""Workers for a method that runs in the driver: its own process at first, and Ray once that pays."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from raystab._core.deadline import Deadline, off_the_clock
from raystab._core.fanout import Batch, Done, InlineWorkers, Shared, Workers

# About what starting Ray and its actors costs. Work that is shorter than this stays in the process.
_START_SECONDS = 4.0
# An estimate of the remaining work is trusted after this much has been measured.
_SAMPLE_SECONDS = 0.1


class OnDemandWorkers:
    """Runs tasks inline until they look longer than the start of Ray.

    Args:
        start: Starts the actors, and Ray if need be.
        eager: Whether Ray is running already, so that the first task asks for actors.
        meanwhile: Whether tasks go on inline during the start. It is then never undone, so this is for a
            process that gets killed in the end. Otherwise they wait, off the method's clock.
    """

    def __init__(
        self, start: Callable[[], Workers], clock: Deadline, *, eager: bool, meanwhile: bool
    ) -> None:
        self._start, self._clock = start, clock
        self._eager, self._meanwhile = eager, meanwhile
        self._workers: Workers = InlineWorkers()
        self._started: Future[Workers] | None = None
        self._inline_seconds = 0.0
        self._in_flight = 0

    def width(self, expected_seconds: float) -> int:
        if self._started is None and not self._in_flight and self._pays(expected_seconds):
            self._started = Future()
            if self._meanwhile:
                threading.Thread(target=self._start_and_stay, args=(self._started,), daemon=True).start()
            else:
                with off_the_clock(self._clock):
                    self._started.set_result(self._start())
        if self._started is not None and self._started.done() and not self._in_flight:
            self._workers = self._started.result()
        return self._workers.width(expected_seconds)

    def submit(self, shared: Shared, batch: Batch) -> None:
        self._in_flight += 1
        self._workers.submit(shared, batch)

    def has_outcome(self) -> bool:
        return self._workers.has_outcome()

    def collect(self) -> Done:
        self._in_flight -= 1
        done = self._workers.collect()
        self._inline_seconds += done.seconds
        return done

    def _start_and_stay(self, started: Future[Workers]) -> None:
        try:
            started.set_result(self._start())
        except BaseException as error:
            started.set_exception(error)
        threading.Event().wait()  # Ray's processes end with the thread that started them.

    def _pays(self, expected_seconds: float) -> bool:
        if self._eager:
            return True
        # Two cores after a wait for the start do more than one core throughout only in twice that time.
        left = self._clock.remaining() / (1 if self._meanwhile else 2)
        # Work is taken to last as long again as it has. A start that costs it nothing is risked sooner.
        ahead = min(max(expected_seconds, self._inline_seconds * (4 if self._meanwhile else 1)), left)
        return self._inline_seconds >= _SAMPLE_SECONDS and ahead > _START_SECONDS
