"""Dynamic programming over a tree decomposition, for a component of small width."""

from collections.abc import Iterator

from raystab.engines._engine import Finding, PinnedEngine
from raystab.solvers._treewidth.decomposition import MAX_WIDTH, decompose
from raystab.solvers._treewidth.program import WORK_PER_STATE, DynamicProgram, memory

# Its share while it looks for a decomposition, and once it knows that the program will end in time.
_TRIAL_SHARE, _LEADING_SHARE = 0.2, 4
# Beside a search that is on course, the program leads only if it takes at most this many times the work that
# has been spent so far.
_SHORT = 30


class Treewidth(PinnedEngine):
    name, can_prove = "treewidth", True
    _needed = 0.0

    def fits(self) -> bool:
        return (
            self.graph.arcs <= 2 * MAX_WIDTH * self.graph.n and 3000 * self.graph.n < self.portfolio.memory()
        )

    def share(self) -> float:
        if not self._needed:
            return _TRIAL_SHARE
        leads = self.problem.hope < 1 or self._needed < _SHORT * self.portfolio.work
        return _LEADING_SHARE if leads else _TRIAL_SHARE / 8

    def setup_work(self) -> int:
        return 200_000 + 150 * self.graph.arcs

    def steps(self) -> Iterator[Finding]:
        decomposed = decompose(self.graph.adjacency)
        yield Finding(decomposed.work)
        # It runs on one core, however many there are.
        work_left = self.portfolio.work_left() / self.portfolio.context.workers
        if WORK_PER_STATE * decomposed.states < work_left and memory(decomposed) < self.portfolio.memory():
            self._needed = WORK_PER_STATE * decomposed.states
            program = DynamicProgram(decomposed, self.graph.weights)
            yield from map(Finding, program.run())
            if program.vertices is not None:
                yield Finding(0, program.vertices, int(self.graph.weights[program.vertices].sum()))
