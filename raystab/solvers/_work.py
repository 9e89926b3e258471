"""Solvers count their work in units of about three nanoseconds, so that a run does not depend on a clock."""

import math

# The work that a second holds on a typical machine.
TYPICAL_WORK_PER_SECOND = 300_000_000
# The work that a second holds on a slow one.
WORK_PER_SECOND = 150_000_000
# As a limit on work or nodes, one that is never reached and still leaves room to add to it.
UNLIMITED = 2**62

# The data of a graph with more vertices no longer fit the cache.
_CACHED_VERTICES = 50_000


def cache_penalty(n: int) -> float:
    """How much longer a step takes that jumps about in a graph of n vertices than in a small one."""
    return 1 + math.log2(max(1, n / _CACHED_VERTICES)) / 2
