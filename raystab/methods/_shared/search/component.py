"""How one connected graph is solved: several engines take turns, and share one best set and bound.

Each turn is twice as long as the last. An engine's share of it follows from the graph's measured structure,
and all engines count their own work. So what runs when does not depend on the clock.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

from raystab._core.errors import warn
from raystab.methods._shared.search.branching import FIRST_WORK, Branching
from raystab.methods._shared.search.covering import Covering, bound_by_blocks
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.local import Walk, least_tabu_work
from raystab.methods._shared.search.logged import LoggedBranching
from raystab.methods._shared.search.programming import Programming
from raystab.methods._shared.search.reducing import Reducing
from raystab.solvers._exact.tree import MAX_VERTICES
from raystab.solvers._reductions.reduction import Part
from raystab.tasks._subtrees import SLICE_WORK, Searched

# The bitset search is left out of a graph with more vertices than this, where its nodes are slow...
_SPARSE_VERTICES = 2000
# ...and a lower density than this, where its clique covers bound poorly.
_SPARSE_DENSITY = 0.01
# Branch-and-reduce equals the bitset search on a graph of about this mean degree and this many vertices.
_EVEN_DEGREE, _EVEN_VERTICES = 5, 400
# A smaller share is not worth setting an engine up.
_LEAST_SHARE = 0.02
# Where it applies, the SAT solver gets more than the bitset search up to the turn of this much work.
_SAT_LEADS_UNTIL = FIRST_WORK * 2**6
# Blocks are sought once, in the turn of this much work.
_BLOCKS_AT = FIRST_WORK * 2**8
# Without a time limit, a graph that no engine can prove is left after the turn of this much work.
_GIVE_UP_AT = FIRST_WORK * 2**14


def prove(part: Part, best: Best, effort: Effort) -> Iterator[None]:
    """Close the gap in ever longer turns, and yield after each. The caller stops when the effort is spent."""
    engines, work = _Engines(part, best, effort), FIRST_WORK
    while not engines.programming.is_solved():
        for run, share in engines.shares(work):
            if share >= _LEAST_SHARE and not best.is_closed() and not effort.is_spent():
                run(int(share * work))
        yield
        if work >= _GIVE_UP_AT and math.isinf(effort.deadline.remaining()) and not engines.can_prove():
            warn(
                f"after reductions a component still has {part.adjacency.n} vertices, too many to prove a set"
                " best; it gets a local search and a bound"
            )
            return
        work *= 2


class _Engines:
    def __init__(self, part: Part, best: Best, effort: Effort) -> None:
        self._part, self._best, self._effort = part, best, effort
        n, self._arcs = part.adjacency.n, len(part.adjacency.indices)
        self.fits_bitsets = n <= MAX_VERTICES and (
            n <= _SPARSE_VERTICES or self._arcs >= _SPARSE_DENSITY * n**2
        )
        self._covering, self.programming = Covering(part, best, effort), Programming(part, best, effort)

    def can_prove(self) -> bool:
        if self._effort.proofs:
            return self._part.adjacency.n <= MAX_VERTICES
        others = Reducing.fits(self._part), self._covering.suits_sat(), self.programming.share() > 0
        return self.fits_bitsets or any(others)

    def shares(self, work: int) -> Iterator[tuple[Callable[[int], None], float]]:
        """What to run in a turn, each with its share as things then stand."""
        n, covering = self._part.adjacency.n, self._covering
        # An engine that all workers share does that much more while the others have their turn.
        width = self._effort.context.workers if work > SLICE_WORK else 1
        if self._effort.proofs:
            yield self._branch if self.can_prove() else self._walk, width
            return
        yield covering.improve_partition, 1 / 4
        if self.programming.share() > 1:
            yield self._walk, width / 2
            yield self._branch, width / 16 * self.fits_bitsets * (work > SLICE_WORK)
            yield self._reduce, width / 4
        elif self.fits_bitsets:
            yield self._walk, 2 * width * covering.lacks_little()
            yield covering.ask_for_cores, covering.suits_sat() * self._sat_beside_bitsets(work)
            searching = width / (2 if covering.lacks_little() else 1)
            yield self._branch, searching
            yield (
                self._reduce,
                searching * min(1, (_EVEN_DEGREE * n / max(1, self._arcs)) ** 3 * n / _EVEN_VERTICES),
            )
            yield self._bound_by_blocks, work == _BLOCKS_AT
        else:
            yield self._walk, width / 4
            yield covering.ask_for_cores, 4 * covering.suits_sat()
            yield self._reduce, width / (16 if covering.suits_sat() else 1)
        yield self.programming.run, self.programming.share()

    def _sat_beside_bitsets(self, work: int) -> float:
        """Each core costs more than the last, so a gap that is not soon closed is left to the search."""
        return 4 if work <= _SAT_LEADS_UNTIL else 1 if self._covering.lacks_little() else 1 / 32

    def _bound_by_blocks(self, work: int) -> None:
        bound_by_blocks(self._part, self._best, self._effort, work)

    def _walk(self, work: int) -> None:
        if work >= least_tabu_work(self._part.adjacency):
            walk = self._local
            until = walk.work + work
            walk.run(self._effort.deadline, lambda: walk.work >= until, shared=work > SLICE_WORK)

    def _branch(self, work: int) -> None:
        self._branching.review_order()
        self._branching.run(work)

    def _reduce(self, work: int) -> None:
        if Reducing.fits(self._part) and work >= Reducing.least_work(self._part):
            is_wanted = not self.fits_bitsets or self._reducing.is_promising()
            self._reducing.run(work if is_wanted else work // 8)

    @cached_property
    def _local(self) -> Walk:
        return Walk(Searched(self._part.adjacency, self._part.weights), self._best, self._effort, tabu=False)

    @cached_property
    def _branching(self) -> Branching:
        return (LoggedBranching if self._effort.proofs else Branching)(self._part, self._best, self._effort)

    @cached_property
    def _reducing(self) -> Reducing:
        return Reducing(self._part, self._best, self._effort)
