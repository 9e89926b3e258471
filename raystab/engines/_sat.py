"""SAT-based exact solvers, for graphs on which the bound from a clique partition is nearly tight."""

import numpy as np

from raystab.engines._bitset_tree import suits_bitsets
from raystab.engines._engine import Finding, PinnedEngine, Steps
from raystab.engines._partition import LITTLE, UnitCover
from raystab.solvers._sat.cores import CoreSearch

# The engine runs if the cliques outnumber the incumbent's vertices by at most this fraction of the cliques.
_TIGHT_SHARE = 0.06
# The greatest mean clique size for this engine. With larger cliques the searches are faster.
_MOST_CLIQUE_SIZE = 8
# The most arcs (twice the edges) of a graph for this engine, to limit its memory.
_MOST_ARCS = 4_000_000
# The work units for which the engine has its leading share: in general, and where the bitset search runs too.
# The lead is short because each unsatisfiable core costs more than the last.
_LEADS_FOR, _LEADS_BESIDE_BITSETS_FOR = 330_000_000, 25_000_000
# The engine's share while it leads. Then its later shares: when a slightly better incumbent would close the
# gap, in general, and where the bitset search runs too.
_LEADING_SHARE, _CLOSING_SHARE, _LATER_SHARE, _LEAST_SHARE = 4, 2, 0.08, 1 / 64


class SatEngine(PinnedEngine):
    name, can_prove = "sat", True
    _all_or_nothing = False

    def fits(self) -> bool:
        self._cover = self.problem.shared(UnitCover)
        return self._cover.applies and self.graph.arcs <= _MOST_ARCS

    def share(self) -> float:
        if not self._suits():
            return 0
        if self._is_young():
            return _LEADING_SHARE
        if self._cover.lacks_little():
            return _CLOSING_SHARE / (4 if suits_bitsets(self.problem) else 1)
        return _LEAST_SHARE if suits_bitsets(self.problem) else _LATER_SHARE

    def chance(self) -> float:
        return 0.9 if self._suits() and self._is_young() and not suits_bitsets(self.problem) else 0.0

    def setup_work(self) -> int:
        return CoreSearch.least_work(self.graph.adjacency)

    def steps(self) -> Steps:
        cover, labels = self._cover, self._cover.start().labels
        search = CoreSearch(cover.twins, labels, all_or_nothing=self._all_or_nothing)
        setup, is_done, cover.is_final = CoreSearch.least_work(cover.twins), False, True
        while not is_done:
            work, conflicts, upper, twins, is_done = search.step(self.bounds.cutoff // cover.unit)
            vertices = None if twins is None else np.unique(cover.originals[twins])
            yield Finding(setup + work, vertices, cover.unit * upper, counts={"conflicts": conflicts})
            setup = 0

    def _is_young(self) -> bool:
        return self.work <= (_LEADS_BESIDE_BITSETS_FOR if suits_bitsets(self.problem) else _LEADS_FOR)

    def _suits(self) -> bool:
        if (partition := self._cover.partition) is None:
            return False
        is_tight = self._cover.excess() <= max(LITTLE, _TIGHT_SHARE * partition.count)
        return is_tight and self.graph.n <= _MOST_CLIQUE_SIZE * partition.count


class TightSatEngine(SatEngine):
    """Uses a SAT solver to look for a stable set with a vertex in every clique of a clique partition."""

    name, _all_or_nothing = "tight-sat", True
