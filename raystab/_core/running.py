"""The trial that this code runs in, and start-up work that stays off its clock."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from raystab._core.context import Context
from raystab._core.deadline import off_the_clock

RUNNING: ContextVar[Context | None] = ContextVar("running", default=None)


@contextmanager
def running(context: Context) -> Iterator[None]:
    """Mark the code inside as a method's or a task's, for what it calls of raystab."""
    token = RUNNING.set(context)
    try:
        yield
    finally:
        RUNNING.reset(token)


def prepare() -> None:
    """Do the compilation that would otherwise count as a method's time."""
    if jit := sys.modules.get("raystab._core.jit"):  # Methods that use no kernel need not wait for numba.
        jit.compile_kernels()


@contextmanager
def late_imports() -> Iterator[None]:
    """Keep the imports inside, and the compilation of their kernels, off the clock of a running method."""
    if (context := RUNNING.get()) is None:
        yield
        return
    with off_the_clock(context.deadline):
        yield
        prepare()
