"""The bitset search with a proof of every bound that it claims."""

from functools import partial

import numpy as np

from raystab.engines._bitset_search import BitsetSearch, SearchTree
from raystab.engines._bounds import Bound
from raystab.engines._checkpointer import Arrays
from raystab.engines._subproblem import Subproblem
from raystab.solvers._exact import proof
from raystab.solvers._exact.frontier import advance
from raystab.solvers._exact.tree import MAX_VERTICES, Frontier, Problem, Subtree

# The most work for closing the open subtrees at a bound, which is chosen so that each takes about one node.
_CLOSING_WORK = 100_000_000


class LoggedSearch(BitsetSearch):
    """A proof of a bound is the segments of the search so far, and some more that close its open subtrees."""

    def __init__(self, problem: Subproblem) -> None:
        super().__init__(problem)
        self._segments: list[bytes] = []
        if self.saved_state():
            self._bound_open_nodes()

    def fits(self) -> bool:
        return self.graph.n <= MAX_VERTICES

    def chance(self) -> float:
        return 1.0

    def state(self) -> Arrays:
        state = super().state()
        return state and state | {"segments": np.frombuffer(b"".join(self._segments), np.uint8)}

    def _resume(self, tree: SearchTree, saved: Arrays) -> None:
        super()._resume(tree, saved)
        self._log((saved["segments"].tobytes(),))

    def _review(self, work: int) -> None:
        super()._review(work)
        self._bound_open_nodes()

    def _start_again(self, problem: Problem) -> None:
        self.portfolio.proof_bytes -= sum(map(len, self._segments))
        self._segments = []
        super()._start_again(problem)

    def _log(self, segments: tuple[bytes, ...]) -> None:
        self._segments += segments
        self.portfolio.proof_bytes += sum(map(len, segments))
        if self.portfolio.proof_bytes > proof.MOST_PROOF_BYTES:
            self.portfolio.stopped_by = "proof_limit"

    def _cap(self, upper: int, problem: Problem, subtrees: list[Subtree]) -> None:
        if upper >= self.bounds.upper:
            return
        closing = advance(problem, Frontier(subtrees, upper), work=_CLOSING_WORK)
        if not closing.subtrees:
            segments = [*(self._segments if problem is self._tree.problem else ()), *closing.segments]
            certificate = partial(proof.search_certificate, problem.order, segments)
            self.bounds.cap(Bound(closing.cutoff, self.name, certificate=certificate))
