"""Count the exact search that a method does on the way, on whichever worker."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Tally:
    """`support` is the most vertices of any graph that was searched."""

    nodes: int = 0
    seconds: float = 0.0
    support: int = 0


_CURRENT: ContextVar[Tally | None] = ContextVar("tally", default=None)


@contextmanager
def tallied() -> Iterator[Tally]:
    """What is counted inside goes to this tally alone."""
    token = _CURRENT.set(tally := Tally())
    try:
        yield tally
    finally:
        _CURRENT.reset(token)


def count_search(more: Tally | None) -> None:
    if more is not None and (tally := _CURRENT.get()) is not None:
        tally.nodes += more.nodes
        tally.seconds += more.seconds
        tally.support = max(tally.support, more.support)
