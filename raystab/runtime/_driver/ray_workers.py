"""Ray actors as the workers of one method that runs in the driver."""

import uuid
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from raystab._core.fanout import Batch, Done, Shared
from raystab.runtime._messages import BatchOutcome
from raystab.runtime._shipping import BatchPacker, unpack_outcome

if TYPE_CHECKING:
    from raystab.runtime._driver.pool import Member


class RayWorkers:
    """Actors that run one method's tasks. Those that are lost are replaced, and new nodes join.

    Args:
        stack: Ends the actors.
        deliver: Takes each outcome, from any thread, in place of `collect`.
    """

    def __init__(
        self,
        stack: ExitStack,
        most: int | None,
        memory_limit: int | None = None,
        deliver: Callable[[BatchOutcome], None] | None = None,
    ) -> None:
        from raystab.runtime._cluster.farm import Farm
        from raystab.runtime._driver.pool import Pool

        self._packer = BatchPacker()
        self._outcomes: deque[BatchOutcome] = deque()
        self._warm = False
        self.pool: Pool = stack.enter_context(Pool(most, 1, self._join))
        self.farm: Farm = stack.enter_context(
            Farm(
                uuid.uuid4().hex,
                deliver or (lambda outcome: self.pool.post(partial(self._outcomes.append, outcome))),
                memory_limit,
                on_lost=lambda actor: self.pool.post(partial(self.pool.discard, actor)),
            )
        )

    def warm_up(self, call: bytes, stopped: Callable[[], bool] = lambda: False) -> None:
        """Wait until the actors have started, and have imported and compiled the method."""
        while (not self.pool.members or self.pool.is_filling()) and not stopped():
            self.pool.wait(0.05)
        self.farm.warm_up(call, self.pool.members, stopped)
        self._warm = True

    def _join(self, member: "Member") -> None:
        if self._warm:
            self.farm.add(member.actor)

    def width(self, expected_seconds: float) -> int:
        return max(1, len(self.pool.members))

    def submit(self, shared: Shared, batch: Batch) -> None:
        self.farm.submit(self._packer.pack(shared, batch))

    def has_outcome(self) -> bool:
        self.pool.wait(0)
        return bool(self._outcomes)

    def collect(self) -> Done:
        while not self._outcomes:
            self.pool.wait()
        return unpack_outcome(self._outcomes.popleft())
