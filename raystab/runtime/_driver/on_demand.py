"""Workers for a method that runs in the driver: this process at first, and Ray once that pays."""

import uuid
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from raystab._deadline import Deadline, off_the_clock
from raystab._fanout import Batch, Done, InlineWorkers, Shared
from raystab.runtime._cluster.session import ray_session
from raystab.runtime._messages import BatchOutcome
from raystab.runtime._shipping import BatchPacker, unpack_outcome

if TYPE_CHECKING:
    from raystab.runtime._driver.pool import Member

# About what starting Ray and its actors costs. Work that is shorter than this stays in the process.
_START_SECONDS = 4.0
# An estimate of the remaining work is trusted after this much has been measured.
_SAMPLE_SECONDS = 0.1


class RayWorkers:
    """Actors that run one method's tasks. Those that are lost are replaced, and new nodes join."""

    def __init__(self, stack: ExitStack, most: int | None) -> None:
        from raystab.runtime._cluster.farm import Farm
        from raystab.runtime._driver.pool import Pool

        self._packer = BatchPacker()
        self._outcomes: deque[BatchOutcome] = deque()
        self._warm = False
        self._pool: Pool = stack.enter_context(Pool(most, 1, self._join))
        self._farm: Farm = stack.enter_context(
            Farm(
                uuid.uuid4().hex,
                deliver=lambda outcome: self._pool.post(partial(self._outcomes.append, outcome)),
                on_lost=lambda actor: self._pool.post(partial(self._pool.discard, actor)),
            )
        )

    def warm_up(self, call: bytes) -> None:
        while not self._pool.members or self._pool.is_filling():
            self._pool.wait()
        self._farm.warm_up(call, self._pool.members)
        self._warm = True

    def _join(self, member: "Member") -> None:
        if self._warm:
            self._farm.add(member.actor)

    def width(self, expected_seconds: float) -> int:
        return max(1, len(self._pool.members))

    def submit(self, shared: Shared, batch: Batch) -> None:
        self._farm.submit(self._packer.pack(shared, batch))

    def collect(self) -> Done:
        while not self._outcomes:
            self._pool.wait()
        return unpack_outcome(self._outcomes.popleft())


class OnDemandWorkers:
    """Runs tasks inline until they look longer than the start of Ray, which stays off the method's clock.

    Args:
        stack: Ends Ray and the actors.
        most: The most workers to use.
        call: Packs the method, which the workers import and compile before the clock goes on.
        eager: Whether Ray is running already, so that the first task goes to it.
    """

    def __init__(
        self, stack: ExitStack, most: int | None, call: Callable[[], bytes], clock: Deadline, eager: bool
    ) -> None:
        self._stack = stack
        self._most = most
        self._call = call
        self._clock = clock
        self._eager = eager
        self._workers: InlineWorkers | RayWorkers = InlineWorkers()
        self._inline_seconds = 0.0
        self._in_flight = 0

    def width(self, expected_seconds: float) -> int:
        if isinstance(self._workers, InlineWorkers) and not self._in_flight and self._pays(expected_seconds):
            with off_the_clock(self._clock):
                self._stack.enter_context(ray_session(None, self._most))
                workers = RayWorkers(self._stack, self._most)
                workers.warm_up(self._call())
                self._workers = workers
        return self._workers.width(expected_seconds)

    def submit(self, shared: Shared, batch: Batch) -> None:
        self._in_flight += 1
        self._workers.submit(shared, batch)

    def collect(self) -> Done:
        self._in_flight -= 1
        done = self._workers.collect()
        self._inline_seconds += done.seconds
        return done

    def _pays(self, expected_seconds: float) -> bool:
        if self._eager:
            return True
        ahead = min(max(expected_seconds, self._inline_seconds), self._clock.remaining())
        return self._inline_seconds >= _SAMPLE_SECONDS and ahead > _START_SECONDS
