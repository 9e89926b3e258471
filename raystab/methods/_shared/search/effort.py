"""What a search may spend, and what it has to show for it."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from raystab._core.checkpoint import Checkpoint
from raystab._core.context import Context
from raystab.methods._shared.search.keeper import Keeper
from raystab.methods._shared.search.proofs import Proofs
from raystab.solvers._exact.tree import UNLIMITED


class Effort:
    """A trial's context, node limit, random seeds and counts.

    Attributes:
        tolerance: The relative gap that counts as closed where it comes from floating point.
        keeper: Where the search saves its state. By default that is nowhere.
        proofs: If it is set, only what can be logged there is used.
    """

    def __init__(self, context: Context, node_limit: int | None = None, tolerance: float = 0.0) -> None:
        self.context = context
        self.deadline = context.deadline
        self.tolerance = tolerance
        self.keeper = Keeper(Checkpoint())
        self.proofs: Proofs | None = None
        self.stats: Counter[str] = Counter()
        self._node_limit = UNLIMITED if node_limit is None else min(node_limit, UNLIMITED)
        self._random = np.random.default_rng(context.seed)

    def nodes_left(self) -> int:
        return max(0, self._node_limit - self.stats["nodes"] - self.stats["scip_nodes"])

    def is_spent(self) -> bool:
        if self.proofs and (self.proofs.is_full() or not self.proofs.has_time(self.deadline)):
            return True
        return not self.nodes_left() or self.deadline.expired()

    def seed(self) -> int:
        return int(self._random.integers(2**62))


class Best:
    """The heaviest stable set found in a graph, and the lowest bound proven for it.

    Args:
        wanted: Sets that weigh no more than this are of no use to the caller.
        on_news: Called after every offer and cap, better or not.
    """

    def __init__(self, upper: int, wanted: int, on_news: Callable[["Best"], None]) -> None:
        self.vertices: NDArray[np.int64] = np.empty(0, np.int64)
        self.lower = 0
        self.upper = upper
        self.by_scip = False  # Whether `upper` rests on SCIP's floating point.
        self.wanted = wanted
        self._on_news = on_news

    @property
    def cutoff(self) -> int:
        """The weight that a set must exceed to be worth finding."""
        return max(self.lower, self.wanted)

    def is_closed(self) -> bool:
        return self.upper <= self.cutoff

    def offer(self, vertices: NDArray[np.int64] | None, weight: int) -> None:
        if vertices is not None and weight > self.lower:
            self.vertices, self.lower = vertices, weight
        self._on_news(self)

    def cap(self, upper: int, *, by_scip: bool = False) -> None:
        if upper < self.upper:
            self.upper, self.by_scip = upper, by_scip
        self._on_news(self)
