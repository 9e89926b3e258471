"""Keep one actor on every core of the cluster, as nodes come and go."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Self

import ray
from ray.exceptions import RayError

from raystab._errors import InputError, RunError
from raystab._version import __version__
from raystab.runtime._actor.actor import start_actor
from raystab.runtime._actor.host import Host
from raystab.runtime._cluster.farm import ATTEMPTS, summary

_log = logging.getLogger("raystab")

# How often the head is asked for its nodes. Each question is a round trip.
_SURVEY_SECONDS = 1.0
# An actor that has not started after this long is taken to wait for a core that others hold.
_START_SECONDS = 15.0
# A wait for cores is mentioned after this long, when it can no longer be a slow start.
_MENTION_SECONDS = 30.0
# How long lost nodes may take to come back before the run gives up.
_PATIENCE_SECONDS = 300.0


class Member(NamedTuple):
    actor: Any
    node: str
    host: Host


class Pool:
    """Long-lived actors, and the driver's event loop: all callbacks run inside `wait`, on one thread.

    Args:
        most: The most actors to start; None for one per core.
        least: The fewest with which any work can be done.
        on_ready: Called with each actor that has started.
    """

    def __init__(self, most: int | None, least: int, on_ready: Callable[[Member], None]) -> None:
        self._most = most
        self.members: dict[Any, Member] = {}
        self._least = least
        self._on_ready = on_ready
        self._starting: set[Any] = set()
        self._events: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._failed_starts = 0
        self._surveyed = self._asked_at = 0.0
        self._able_at = time.monotonic()
        self._mentioned = False
        self._nodes: dict[str, str] = {}
        self.cores = 0

    def __enter__(self) -> Self:
        self._survey()
        if self.cores < self._least:
            self.__exit__()
            raise InputError(f"a trial needs {self._least} cores, but the cluster has {self.cores}")
        return self

    def __exit__(self, *exception: object) -> None:
        for actor in [*self._starting, *self.members]:
            ray.kill(actor)

    def is_filling(self) -> bool:
        """Whether more actors are about to be ready. Those on cores that others hold may never be."""
        return bool(self._starting) and time.monotonic() - self._asked_at < _START_SECONDS

    def post(self, callback: Callable[[], None]) -> None:
        """Have `wait` run a callback. Safe from any thread, and from a signal handler."""
        self._events.put(callback)

    def when_done(self, reference: Any, callback: Callable[[Future[Any]], None]) -> None:
        reference.future().add_done_callback(lambda future: self.post(partial(callback, future)))

    def wait(self, timeout: float = 0.2) -> None:
        """Run the callbacks that are due, waiting for the first."""
        with suppress(Empty):
            callback = self._events.get(timeout=timeout)
            while True:
                callback()
                callback = self._events.get_nowait()
        if time.monotonic() - self._surveyed > _SURVEY_SECONDS:
            self._survey()
            self._check_able()

    def discard(self, actor: Any) -> None:
        """Give up on an actor. The next survey replaces it if its core still exists."""
        if self.members.pop(actor, None) is not None:
            ray.kill(actor)

    def _survey(self) -> None:
        self._surveyed = time.monotonic()
        try:
            alive = [node for node in ray.nodes() if node["Alive"]]
        except RayError as error:
            raise RunError(f"the cluster's head no longer answers ({summary(error)})") from error
        nodes = {node["NodeID"]: node["NodeManagerHostname"] for node in alive}
        for lost in self._nodes.keys() - nodes.keys():
            _log.warning("a node on %s left the cluster; its work will run again", self._nodes[lost])
        self._nodes = nodes
        for member in [member for member in self.members.values() if member.node not in nodes]:
            self.discard(member.actor)
        self.cores = sum(int(node["Resources"].get("CPU", 0)) for node in alive)
        wanted = self.cores if self._most is None else min(self._most, self.cores)
        for _ in range(wanted - len(self.members) - len(self._starting)):
            actor = start_actor()
            self._starting.add(actor)
            self._asked_at = time.monotonic()
            self.when_done(actor.hello.remote(), partial(self._started, actor))

    def _started(self, actor: Any, future: Future[tuple[str, Host]]) -> None:
        self._starting.discard(actor)
        try:
            member = Member(actor, *future.result())
        except RayError as error:
            ray.kill(actor)
            self._failed_starts += 1
            if not self.members and self._failed_starts >= ATTEMPTS * max(1, self.cores):
                raise RunError(
                    f"no worker starts. Every node needs raystab {__version__} installed.\n{error}"
                ) from error
            return
        self._failed_starts = 0
        self.members[actor] = member
        if (theirs := member.host.versions["raystab"]) != __version__:
            raise RunError(f"{member.host.name} has raystab {theirs}, but the driver has {__version__}")
        self._on_ready(member)

    def _check_able(self) -> None:
        """Say so when nothing can run, and give up if that is because nodes are gone for good."""
        now = time.monotonic()
        if len(self.members) >= self._least:
            self._able_at, self._mentioned = now, False
        elif self.cores < self._least and now - self._able_at > _PATIENCE_SECONDS:
            raise RunError(f"a trial needs {self._least} cores, but the cluster has only {self.cores} left")
        elif now - self._able_at > _MENTION_SECONDS and not self._mentioned:
            _log.warning("waiting for %d free cores on the cluster", self._least)
            self._mentioned = True
