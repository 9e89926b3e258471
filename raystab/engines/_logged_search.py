"""Branch-and-bound on bitsets that logs a checkable proof of every upper bound that it reports."""

from functools import partial

import numpy as np

from raystab._core.proof_log import Part
from raystab.engines._bitset_search import BitsetSearch
from raystab.engines._bitset_tree import SearchTree
from raystab.engines._bounds import Bound
from raystab.engines._checkpointer import Arrays
from raystab.engines._subproblem import Subproblem
from raystab.solvers._exact import proof
from raystab.solvers._exact.frontier import advance
from raystab.solvers._exact.tree import MAX_VERTICES, Frontier, Problem, Subtree

# The search stops when the trial's proofs reach this many bytes, so that they do not fill the disk.
MOST_LOGGED_BYTES = 50_000_000_000
# The most work units for proving that no open subtree exceeds a bound. The bound is chosen so that each
# subtree takes about one node.
_CLOSING_WORK = 100_000_000


class LoggedSearch(BitsetSearch):
    """Branch-and-bound on bitsets that writes a checkable proof of each upper bound that it reports.

    A proof consists of the log of the search so far, and the log of a short extra search which shows that no
    unexplored subtree exceeds the bound.
    """

    def __init__(self, problem: Subproblem) -> None:
        super().__init__(problem)
        self._segments: list[Part] = []
        saved, trial = self.saved_state(), self.portfolio.trial
        if saved and trial.keeps_certificate and saved["spans"].max(initial=0) > trial.proof_log.earlier_size:
            self.portfolio.checkpointer.forget(problem, self.name)  # A part of its proof is gone.
        elif saved:
            self._bound_open_nodes()

    def fits(self) -> bool:
        return self.graph.n <= MAX_VERTICES

    def chance(self) -> float:
        return 1.0

    def state(self) -> Arrays:
        state = super().state()
        kept = b"".join(part for part in self._segments if isinstance(part, bytes))
        spans = [(part.start, part.stop) for part in self._segments if isinstance(part, range)]
        return state and state | {
            "segments": np.frombuffer(kept, np.uint8),
            "spans": np.array(spans, np.int64),
        }

    def _resume(self, tree: SearchTree, saved: Arrays) -> None:
        super()._resume(tree, saved)
        self._keep([saved["segments"].tobytes(), *(range(*span) for span in saved["spans"].tolist())])

    def _review(self, work: int) -> None:
        super()._review(work)
        self._bound_open_nodes()

    def _start_again(self, problem: Problem) -> None:
        self.portfolio.stats["proof_bytes"] -= sum(map(len, self._segments))
        self._segments = []
        super()._start_again(problem)

    def _log(self, segments: tuple[bytes, ...]) -> None:
        self._keep([self.portfolio.trial.proof_log.append(b"".join(segments))])

    def _keep(self, parts: list[Part]) -> None:
        self._segments += parts
        self.portfolio.stats["proof_bytes"] += sum(map(len, parts))
        if max(self.portfolio.stats["proof_bytes"], self.portfolio.trial.proof_log.size) > MOST_LOGGED_BYTES:
            self.portfolio.stopped_by = "proof_limit"

    def _cap(self, upper: int, problem: Problem, subtrees: list[Subtree]) -> None:
        if upper >= self.bounds.upper:
            return
        plain = [subtree._replace(is_symmetric=False) for subtree in subtrees]
        closing = advance(problem, Frontier(plain, upper), work=_CLOSING_WORK)
        if not closing.subtrees:
            segments = [*(self._segments if problem is self._tree.problem else ()), *closing.segments]
            certificate = partial(proof.search_certificate, problem.order, segments)
            self.bounds.cap(Bound(closing.cutoff, self.name, certificate=certificate))
