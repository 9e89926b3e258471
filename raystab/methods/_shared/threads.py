"""How many threads the linear algebra of a method gets."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from threadpoolctl import threadpool_limits

from raystab._context import Context

# Smaller eigendecompositions gain little from threads, and lose much when another program wants a core.
_THREADS_PAY_FROM = 500


def fitting_threads(n: int, context: Context) -> AbstractContextManager[Any]:
    """One BLAS thread where n × n matrices are too small for more."""
    return threadpool_limits(1) if context.workers > 1 and n < _THREADS_PAY_FROM else nullcontext()
