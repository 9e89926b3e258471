"""Tighten a nodal inequality to the rank of its set."""

import time
from typing import NamedTuple

from raystab._core.deadline import Deadline
from raystab.cuts._neighborhoods import Bits, induced
from raystab.cuts._nodal import Nodal
from raystab.solvers._exact.search import search
from raystab.solvers._exact.tree import MAX_VERTICES


class Job(NamedTuple):
    """An inequality to strengthen, and the share of the time that is left that it may take."""

    nodal: Nodal
    share: float = 1.0


class OracleLimits(NamedTuple):
    """The trial's deadline, the seconds before it that later steps need, and the nodes for one search."""

    deadline: Deadline
    reserve: float = 0.0
    nodes: int | None = None

    def slice(self, share: float) -> Deadline:
        return Deadline(max(0.0, self.deadline.remaining() - self.reserve) * share)


class Strengthened(NamedTuple):
    """A valid inequality, the oracle's calls and seconds, and whether it is the strongest or ran out of time.

    It is neither if the node limit was hit, or the subgraph is too large for the search.
    """

    nodal: Nodal
    calls: int
    seconds: float
    exact: bool
    late: bool


def rank(neighbors: Bits, job: Job, *, limits: OracleLimits) -> Strengthened:
    """Lower the right-hand side to the rank, or to the bound that the search has proven at its limit."""
    nodal, deadline = job.nodal, limits.slice(job.share)
    if deadline.expired() or len(nodal.members) > MAX_VERTICES:
        return Strengthened(nodal, 0, 0.0, exact=False, late=deadline.expired())
    start = time.perf_counter()
    found = search(
        induced(neighbors, nodal.members),
        nodal.coefficients,
        deadline=deadline,
        node_limit=limits.nodes,
        enough=nodal.rank,
    )
    seconds, upper = time.perf_counter() - start, min(found.upper, nodal.rank)
    exact = upper == found.lower
    return Strengthened(nodal._replace(rank=upper), 1, seconds, exact, late=not exact and deadline.expired())
