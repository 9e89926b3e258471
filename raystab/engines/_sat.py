"""A SAT solver that refines a partition into cliques, where that nearly gives the optimum."""

from collections.abc import Iterator

import numpy as np

from raystab.engines._bitset_search import suits_bitsets
from raystab.engines._engine import Finding, PinnedEngine
from raystab.engines._partition import LITTLE, UnitCover
from raystab.solvers._satisfiability import CoreSearch

# It suits a partition with at most this share of cliques too many.
_TIGHT_SHARE = 0.06
# With more vertices to a clique, the searches beat it.
_MOST_CLIQUE_SIZE = 8
# The most arcs that it gets, for the sake of memory.
_MOST_ARCS = 4_000_000
# Its share where it leads. Beside the bitset search it does so only for this much work, since each core costs
# more than the last.
_LEADING_SHARE, _LEADS_UNTIL = 8, 50_000_000


class SatEngine(PinnedEngine):
    name, can_prove = "sat", True

    def fits(self) -> bool:
        self._cover = self.problem.shared(UnitCover)
        return self._cover.applies and self.graph.arcs <= _MOST_ARCS

    def share(self) -> float:
        if not self._suits():
            return 0
        if not suits_bitsets(self.problem) or self.work <= _LEADS_UNTIL:
            return _LEADING_SHARE
        return 2 if self._cover.lacks_little() else 1 / 32

    def hope(self) -> float:
        return 0.9 if self._suits() and not suits_bitsets(self.problem) else 0.0

    def setup_work(self) -> int:
        return CoreSearch.least_work(self.graph.adjacency)

    def steps(self) -> Iterator[Finding]:
        cover, labels = self._cover, self._cover.start().labels
        cores, cover.is_final = CoreSearch(cover.twins, labels), True
        yield Finding(self.setup_work(), upper=cover.unit * cores.upper)
        while True:
            conflicts, work = cores.conflicts, cores.step(self.bounds.cutoff // cover.unit)
            vertices = None if cores.vertices is None else np.unique(cover.originals[cores.vertices])
            yield Finding(
                work, vertices, cover.unit * cores.upper, counts={"conflicts": cores.conflicts - conflicts}
            )

    def _suits(self) -> bool:
        if (partition := self._cover.partition) is None:
            return False
        is_tight = self._cover.excess() <= max(LITTLE, _TIGHT_SHARE * partition.count)
        return is_tight and self.graph.n <= _MOST_CLIQUE_SIZE * partition.count
