"""The Lovász number of a component, and then Schrijver's θ′."""

import math
from collections.abc import Iterator

from raystab.engines._engine import Finding, PinnedEngine
from raystab.engines._subproblem import Subproblem
from raystab.relaxations._threads import one_thread
from raystab.solvers._sdp.admm import theta_memory
from raystab.solvers._sdp.theta import enclose_theta, first_bound_work
from raystab.solvers._sdp.theta_bounds import ThetaBounds

# It starts only if the time that is left pays for this many first bounds.
_LEAST_BOUNDS = 3
# Branching can take over once a step lowers the bound by less than this share of the gap.
_SETTLED = 0.04
_TOLERANCE, _MOST_ITERATIONS = 1e-4, 2000
# Its share until then, and afterwards.
_FIRST_SHARE, _SETTLED_SHARE = 1.0, 0.04


class Root:
    """What is known of θ at the root of a tree.

    Attributes:
        upper, work: The bound when it had nearly settled, and the work that this took; None until then.
    """

    def __init__(self, problem: Subproblem) -> None:
        self.upper: float | None = None
        self.work = 0


class Theta(PinnedEngine):
    name, basis = "theta", "relaxation"

    def fits(self) -> bool:
        self._root = self.problem.shared(Root)
        return theta_memory(self.graph.n) < self.portfolio.memory()

    def share(self) -> float:
        if not self.work and _LEAST_BOUNDS * self.setup_work() > self.portfolio.work_left():
            return 0
        return (1 - self.problem.hope) * (_FIRST_SHARE if self._root.upper is None else _SETTLED_SHARE)

    def setup_work(self) -> int:
        return first_bound_work(self.graph.n, self.graph.arcs // 2)

    def steps(self) -> Iterator[Finding]:
        theta, root, work = (
            ThetaBounds(self.graph.adjacency.dense(), self.graph.weights, nonnegative=True),
            self._root,
            0,
        )
        checks, upper = enclose_theta(theta, _TOLERANCE, _MOST_ITERATIONS, self.portfolio.deadline), math.inf
        while theta.lower < self.bounds.upper:
            with one_thread():
                if next(checks, None) is None:
                    break
            if root.upper is None and 0 < upper - theta.upper < _SETTLED * (theta.upper - self.bounds.cutoff):
                root.upper, root.work = theta.upper, theta.work
            yield Finding(theta.work - work, upper=int(theta.upper), certificate=theta.proof().certificate)
            upper, work = theta.upper, theta.work
        if root.upper is None:
            root.upper, root.work = theta.upper, theta.work
