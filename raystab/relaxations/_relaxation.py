"""The clique relaxation with further cuts, for the built-in cutting-plane methods and for users' own."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from raystab._core.context import Context, Services, services, with_services
from raystab._core.errors import InputError
from raystab._core.result import Result
from raystab._core.running import late_imports
from raystab.cuts._own.audit import Audit
from raystab.cuts._own.rows import as_rows
from raystab.graphs._graph import Graph, altered, digest_of
from raystab.graphs._load import load_graph
from raystab.relaxations._cut_pool import CutPool
from raystab.relaxations._first_set import heuristic_set
from raystab.solvers._lp.rows import Rows

if TYPE_CHECKING:
    from raystab.cuts._separators.selection import Separators
    from raystab.relaxations._cascade import Cascade

# The cliques stop where those of `clique-lp` do by default...
_MIN_GAIN = 1e-3
# ...or after this share of the time, so that the user's cuts get their turn.
_CLIQUE_SHARE = 0.5


class Relaxation:
    """The linear program over clique inequalities, solved, to which cuts can be added.

    Its bound comes from the multipliers of its rows, computed in integers, so it holds whenever the rows do.
    It is reported to the context as it falls. A sweep stores its certificate, and `verify` checks each cut.

    Args:
        graph: The method's graph, or anything that `load_graph` takes. The bounds of any other graph than
            the trial's, such as a subgraph, are not reported.
        context: The method's context. Without one there is no time limit.

    Example:
        >>> relaxation = Relaxation(networkx.cycle_graph(5))
        >>> relaxation.bound
        2.5
        >>> relaxation.add([1, 1, 1, 1, 1], 2)
        >>> relaxation.bound
        2.0
    """

    def __init__(self, graph: Any, context: Context | None = None, *, _built_in: bool = False) -> None:
        context, graph = context or Context(), load_graph(graph)
        if not isinstance(context, Context):
            raise InputError(f"a Relaxation takes a graph and the method's context, not {context!r}")
        if not _built_in and not _is_same(graph, services(context).graph):
            context = with_services(context, Services(workers=services(context).workers))
        self._graph, self._context, self._built_in = altered(graph, labels=range(graph.n)), context, _built_in
        self._pool = CutPool(self._graph, context)
        self._rounds = self._cuts = 0
        if not _built_in:
            self._pool.optimize_cliques(_MIN_GAIN, _CLIQUE_SHARE)
            self._pool.solve()

    @property
    def x(self) -> NDArray[np.float64]:
        """The solution: a number from 0 to 1 for each vertex. After the deadline it may not be optimal."""
        return self._pool.program.x.copy()

    @property
    def bound(self) -> float:
        """The least upper bound on the stable sets' weight that has been proven so far."""
        return self._pool.program.bound

    def add(self, lhs: Any, rhs: Any, *, clique_rounds: int = 0) -> None:
        """Add the cuts ``lhs @ x <= rhs``, and solve again.

        Args:
            lhs: A row for each cut, dense or a SciPy sparse matrix, whole or real. One row may be a vector.
                A real row is scaled to whole numbers and rounded down, to about eight digits.
            rhs: A number for each row, or one for all.
            clique_rounds: Also separate the cliques that the new solution violates, up to this many times.

        Raises:
            InputError: If the shapes do not fit, or a number is not finite.
            RunError: If a known stable set violates a cut. None of the cuts is added then.
        """
        rows = as_rows(lhs, rhs, self._graph.n, "Relaxation.add")
        if not self._built_in:
            self._audit.admit(rows, "Relaxation.add")
        self._solve_with(rows, clique_rounds)

    def separate(self, families: "Separators") -> int:
        """Add the cuts of these families that `x` violates, solve again, and return their number.

        Args:
            families: As for `raystab.separate`: names such as ``"odd-hole,rank"``, ``module:function``, a
                function ``(graph, x) -> (lhs, rhs)``, or a list of those.
        """
        rows = self._cascade.separate_all(families, self.x, self._pool.program.rows, root=True)
        if rows.size:
            self._solve_with(rows, clique_rounds=0)
        return rows.size

    def result(self) -> Result:
        """What a method returns: the bound, with the rounds, cuts and seconds of each stage as stats."""
        return Result(upper=self.bound, stats={"rounds": self._rounds, "cuts": self._cuts} | self._pool.stats)

    def _solve_with(self, rows: Rows, clique_rounds: int) -> None:
        self._rounds, self._cuts = self._rounds + (rows.size > 0), self._cuts + rows.size
        self._pool.add(rows)
        self._pool.solve(clique_rounds)

    @cached_property
    def _audit(self) -> Audit:
        """It knows a set from a short local search, and every best set that the method reports."""
        audit, trial = Audit(self._pool.neighbors), services(self._context)
        audit.learn(heuristic_set(self._graph, self._context).tolist())
        audit.learn(trial.best_set)
        trial.set_watchers.append(audit.learn)
        self._pool.reasons.append(audit.certificate)
        return audit

    @cached_property
    def _cascade(self) -> "Cascade":
        with late_imports():  # A method that separates no family need not compile them all.
            from raystab.relaxations._cascade import Cascade
        return Cascade(self._graph, self._context, lambda rows, source: self._audit.admit(rows, source))


def unsolved_relaxation(graph: Graph, context: Context) -> Relaxation:
    """For a built-in method, which chooses how to start through `pool_of`, and whose cuts need no audit."""
    return Relaxation(graph, context, _built_in=True)


def pool_of(relaxation: Relaxation) -> CutPool:
    """The program itself, for a built-in method that needs its tableau, its cliques or its clocks."""
    return relaxation._pool


def audit_cuts(relaxation: Relaxation, rows: Rows, source: str) -> None:
    """Check and keep cuts of a user's separator that a built-in method has called."""
    relaxation._audit.admit(rows, source)


def _is_same(graph: Graph, other: Graph | None) -> bool:
    if other is None or (graph.n, graph.m) != (other.n, other.m):
        return False
    return graph is other or digest_of(graph) == digest_of(other)
