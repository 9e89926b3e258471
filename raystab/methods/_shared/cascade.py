"""Call the families of separators in their order, and keep what they find in a pool without repeats."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystab._context import Context
from raystab._errors import RunError, unknown
from raystab.cuts._cliques.rows import clique_rows
from raystab.cuts._dense import Cuts
from raystab.cuts._ellipsoid import Ellipsoid
from raystab.graphs._graph import Graph
from raystab.methods._ellipsoids.kelley import make_ellipsoids
from raystab.solvers._lp.rows import Rows
from raystab.solvers._mip.packing import PackingModel
from raystab.tasks._separation import Request, run_separator

FAMILIES = ("odd-hole", "clique", "rank", "mod-k", "local", "nodal", "ellipsoid", "cg", "large-rank")
SETS = {
    "none": (),
    "default": ("clique", "cg"),
    "paper": ("odd-hole", "clique", "rank", "mod-k", "local", "large-rank"),
    "all": FAMILIES,
}
_COSTLY = ("rank", "local", "nodal", "large-rank")
_ELLIPSOID_LARGEST, _REGULARIZATION = 1000, 0.002


def parse_families(text: str) -> tuple[str, ...]:
    """The families that names and sets with commas or plus signs between them stand for, in their order."""
    named: set[str] = set()
    for name in text.replace(",", " ").replace("+", " ").split():
        if name not in SETS and name not in FAMILIES:
            raise unknown("separator", name, [*FAMILIES, *SETS])
        named.update(SETS.get(name, (name,)))
    return tuple(family for family in FAMILIES if family in named)


class Cascade:
    """The separators of one graph. `stats` has the cuts and the seconds of each family."""

    def __init__(self, graph: Graph, context: Context, recheck: bool) -> None:
        self._graph, self._context, self._recheck = graph, context, recheck
        self.adjacency = graph.to_numpy()
        self._rng = np.random.default_rng(context.seed)
        self._probe = self._rng.integers(0, 2**62, graph.n)
        self._seen: set[tuple[int, int]] = set()
        self.rechecked = 0
        self.enough = max(1, graph.n // 10)
        self.stats: dict[str, defaultdict[str, Any]] = {
            "cuts": defaultdict(int),
            "seconds": defaultdict(float),
        }

    def separate(
        self,
        families: Sequence[str],
        x: NDArray[np.float64],
        rows: Rows,
        *,
        forced: int = 0,
        root: bool = False,
    ) -> Cuts:
        """Go on to the next family while there are too few cuts, but to large ranks only if there are none.

        The first `forced` families are called in any case.
        """
        found = [Cuts.none(len(x))]
        for place, family in enumerate(self._context.until_deadline(families)):
            count = sum(cuts.size for cuts in found)
            if place < forced or count < (1 if family == "large-rank" else self.enough):
                with self.timed(family):
                    found.append(self.admit(family, self._call(family, x, rows, root)))
        return Cuts.stack(found)

    def admit(self, family: str, cuts: Cuts) -> Cuts:
        """Those that are new, counted and, if asked for, rechecked."""
        keys = list(zip((cuts.lhs @ self._probe).tolist(), cuts.rhs.tolist(), strict=True))
        cuts = cuts.select(np.array([key not in self._seen for key in keys], np.bool_))
        self._seen.update(keys)
        self.stats["cuts"][family] += cuts.size
        for lhs, rhs in zip(*cuts, strict=True) if self._recheck else ():
            self._check(family, lhs, int(rhs))
        return cuts

    @contextmanager
    def timed(self, family: str) -> Iterator[None]:
        start = self._context.deadline.elapsed()
        yield
        self.stats["seconds"][family] += self._context.deadline.elapsed() - start

    @cached_property
    def _ellipsoids(self) -> list[Ellipsoid]:
        return make_ellipsoids(self._graph, self._context, "sdp", _REGULARIZATION, 1, 0)

    def _call(self, family: str, x: NDArray[np.float64], rows: Rows, root: bool) -> Cuts:
        if family == "ellipsoid":
            return Cuts.stack(
                [Cuts.none(len(x)), *(each.separate(x, _ELLIPSOID_LARGEST) for each in self._ellipsoids)]
            )
        task, most = partial(run_separator, deadline=self._context.deadline), max(10, 2 * self.enough)
        if not (root and family in _COSTLY):
            return task(self.adjacency, Request(family, x, rows, most, int(self._rng.integers(2**62))))
        seeds = self._rng.integers(2**62, size=max(2, self._context.workers)).tolist()
        requests = [Request(family, x, Rows.none(len(x)), most // 2, seed) for seed in seeds]
        return Cuts.stack(self._context.map(task, self.adjacency, requests)).distinct()

    def _check(self, family: str, lhs: NDArray[np.int64], rhs: int) -> None:
        """SCIP on the plain edge model shares nothing with the separators or the exact search."""
        support = np.flatnonzero(lhs)
        edges = self._graph.subgraph(support).edges
        rows = clique_rows(2 * np.arange(len(edges) + 1), edges.ravel(), len(support))
        packed = PackingModel(*rows, lhs[support]).solve(self._context.deadline.remaining())
        if packed.columns is not None and lhs[support[packed.columns]].sum() > rhs:
            raise RunError(f"a cut of the family {family!r} is violated by a stable set")
        self.rechecked += packed.finished
