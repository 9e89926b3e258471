"""Actors for a fork whose parent has joined Ray. The fork cannot use that connection, so a thread does."""

import threading
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from typing import Any, Self

from raystab._core.fanout import Batch, Done, Shared
from raystab.runtime._driver.ray_workers import RayWorkers
from raystab.runtime._shipping import BatchPacker, pack_failure, unpack_outcome

# How soon the thread notices that the method has ended, or that the cluster has changed.
_POLL_SECONDS = 0.05


class Relay:
    """Entered in the parent. In the fork, `start` gives the workers, which are the relay itself."""

    def __init__(self, most: int | None, memory_limit: int | None) -> None:
        self._most, self._memory_limit = most, memory_limit
        self._ours, self._theirs = Pipe()
        self._sending, self._ended = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._packer, self._width = BatchPacker(), 1
        self._done: Done | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._ended.set()
        self._theirs.close()  # The fork is dead, so this ends any sending and receiving.
        self._thread.join()
        with self._sending:
            self._ours.close()

    # In the fork.

    def start(self, call: bytes) -> Self:
        self._theirs.send(call)
        self._receive()
        return self

    def width(self, expected_seconds: float) -> int:
        return self._width

    def submit(self, shared: Shared, batch: Batch) -> None:
        self._theirs.send(self._packer.pack(shared, batch))

    def has_outcome(self) -> bool:
        while self._done is None and self._theirs.poll():
            self._done = self._receive()
        return self._done is not None

    def collect(self) -> Done:
        done, self._done = self._done, None
        while done is None:
            done = self._receive()
        return done

    def _receive(self) -> Done | None:
        if isinstance(message := self._theirs.recv(), int):
            self._width = message
            return None
        return unpack_outcome(message)

    # In the parent.

    def _serve(self) -> None:
        try:
            with suppress(EOFError, OSError), ExitStack() as stack:
                if self._has_message():
                    workers = RayWorkers(stack, self._most, self._memory_limit, self._send)
                    workers.warm_up(self._ours.recv(), self._ended.is_set)
                    self._pass_batches(workers)
        except Exception as error:
            self._send(pack_failure(-1, error))

    def _has_message(self) -> bool:
        while not self._ended.is_set():
            if self._ours.poll(_POLL_SECONDS):
                return not self._ended.is_set()
        return False

    def _pass_batches(self, workers: RayWorkers) -> None:
        told = 0
        while not self._ended.is_set():
            if (width := workers.width(0.0)) != told:
                self._send(told := width)
            if self._ours.poll(_POLL_SECONDS):
                workers.farm.submit(self._ours.recv())
            workers.pool.wait(0)

    def _send(self, message: Any) -> None:
        with self._sending, suppress(OSError):
            self._ours.send(message)
