"""Where a partition into cliques nearly gives the optimum, ask a SAT solver for a set that meets them all.

If there is none, the solver names a *core*: cliques of which every stable set misses one. That lowers the
bound, and the next question allows one miss among them. This is the OLL algorithm for MaxSAT (Morgado,
Dodaro and Marques-Silva 2014), on CaDiCaL. All vertices count alike.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pysat.card import ITotalizer
from pysat.solvers import Solver

from raystab.graphs._adjacency import Adjacency

# A call to the solver cannot be interrupted, so it ends after about this much work, by its past conflicts.
_CALL_WORK = 30_000_000
# What a clause costs to add, and what the solver spends on a conflict, a propagation and an assumption.
_CLAUSE_WORK, _CONFLICT_WORK, _PROPAGATION_WORK, _ASSUMPTION_WORK = 300, 3000, 30, 60
# Under assumptions, each so many conflicts make the average one dearer by its first cost, up to this factor.
_SLOWING_CONFLICTS, _MOST_SLOWING = 6000, 9


class Progress(NamedTuple):
    """What one step took, and where the search stands.

    No stable set has more than `upper` vertices, and `vertices` is one with that many once it is found.
    """

    work: int
    conflicts: int
    upper: int
    vertices: NDArray[np.int64] | None
    is_done: bool


class CoreSearch:
    """Variable v + 1 says that vertex v is in the set.

    Args:
        all_or_nothing: Ask only for a set that meets every clique, in the solver's mode for satisfiable
            formulas. If there is one, this often finds it far sooner. If not, it ends after one step down.
    """

    def __init__(self, adjacency: Adjacency, labels: NDArray[np.integer], *, all_or_nothing: bool) -> None:
        self._n, self._solver = adjacency.n, Solver(name="cadical195")
        if all_or_nothing:
            self._solver.configure({"stabilizeonly": 1})
        self._all_or_nothing = all_or_nothing
        self._solver.append_formula((-1 - adjacency.edges()).tolist())
        cliques = np.split(np.argsort(labels, kind="stable") + 1, np.cumsum(np.bincount(labels))[:-1])
        self._last_variable = self._n + len(cliques)
        # Each assumption is a variable that is to be false: a missed clique, or too many misses in a core.
        # For the latter, this has the core's counter and the number of misses that it allows.
        self._assumed: dict[int, tuple[ITotalizer, int] | None] = {}
        for missed, members in enumerate(cliques, self._n + 1):
            self._solver.add_clause([missed, *members.tolist()])
            self._assumed[missed] = None
        self._upper, self._conflicts, self._work = len(cliques), 0, 0

    @staticmethod
    def least_work(adjacency: Adjacency) -> int:
        return _CLAUSE_WORK * (len(adjacency.indices) // 2 + adjacency.n)

    def step(self, cutoff: int) -> Progress:
        """Work on for a moment. No set of at most `cutoff` vertices is of interest, now or later."""
        # In the main thread, PySAT would take Ctrl-C for itself, and leave the signal blocked.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(self._step, cutoff).result()

    def _step(self, cutoff: int) -> Progress:
        # If no further miss is of use, the solver is faster for knowing so.
        if self._upper == cutoff + 1 or self._all_or_nothing:
            self._solver.append_formula([[-variable] for variable in self._assumed])
            self._assumed = {}
        before, conflicts, vertices = self._work, self._conflicts, None
        self._solver.conf_budget(
            max(100, _CALL_WORK * (self._conflicts + 1) // (before + _CALL_WORK // 1000))
        )
        answer = self._solver.solve_limited([-variable for variable in self._assumed])
        counts = self._solver.accum_stats()
        self._conflicts = counts["conflicts"]
        slowing = 1 if self._all_or_nothing else min(1 + self._conflicts / _SLOWING_CONFLICTS, _MOST_SLOWING)
        self._work = (
            int(_CONFLICT_WORK * slowing * self._conflicts) + _PROPAGATION_WORK * counts["propagations"]
        )
        is_done = answer is not None and (answer or not self._assumed)
        if answer:
            vertices = np.flatnonzero(np.array(self._solver.get_model()[: self._n]) > 0)
        elif answer is not None:
            self._relax([-literal for literal in self._solver.get_core()] if self._assumed else [])
        work = self._work - before + _CONFLICT_WORK + _ASSUMPTION_WORK * len(self._assumed)
        return Progress(work, self._conflicts - conflicts, self._upper, vertices, is_done)

    def _relax(self, core: list[int]) -> None:
        self._upper -= 1
        for variable in core:
            if counted := self._assumed.pop(variable):
                counter, allowed = counted
                counter.increase(allowed + 1, self._last_variable)
                self._allow(counter, allowed + 1, counter.nof_new)
        if len(core) > 1:
            counter = ITotalizer(core, 1, self._last_variable)
            self._allow(counter, 1, len(counter.cnf.clauses))

    def _allow(self, counter: ITotalizer, misses: int, new_clauses: int) -> None:
        self._last_variable = max(self._last_variable, counter.top_id)
        self._solver.append_formula(counter.cnf.clauses[len(counter.cnf.clauses) - new_clauses :])
        if misses < len(counter.rhs):
            self._assumed[counter.rhs[misses]] = counter, misses
