"""Feed the leaf with the highest bound to each free worker, with no barriers."""

import heapq
import json
import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from raystab._core.context import Context, services, stream
from raystab._core.deadline import Deadline
from raystab._core.result import Certificate, Proof
from raystab.graphs._graph import Graph, adjacency_of
from raystab.relaxations._first_set import heuristic_set
from raystab.relaxations._sdp_tree.expansion import LEAF, Expansion, Leaf, Setting, expand
from raystab.relaxations._sdp_tree.node_bounds import Proven, Relaxation
from raystab.relaxations._sdp_tree.tree import Tree
from raystab.solvers._heuristics.local_search import TabuResult
from raystab.solvers._scaling import scale_weights
from raystab.solvers._sdp.admm import theta_memory
from raystab.tasks._subtrees import SLICE_WORK, Searched, TabuSlice, run_slice

# A leaf is to fall by one unit of weight at a time, or by this share of its bound if that is more.
_STEP_SHARE = 0.008
# One task in this many is a local search of a fifth of a second...
_TABU_EVERY = 8
# ...or on a small graph, of this much work for each pair of vertices.
_TABU_WORK_PER_PAIR = 1000
# A task has one more leaf for each so many workers, so that the driver has time for all their tasks...
_WORKERS_PER_LEAF = 32
# ...as long as this many such tasks are left for each worker...
_TASKS_LEFT = 4
# ...and gives back those that it has not begun after this long.
_TASK_SECONDS = 3.0
# How fast the proofs are gathered and handed on after the search, on the low side.
_CERTIFICATE_BYTES_PER_SECOND = 100e6


class TreeSearch:
    """A search that can be run in turns. It reports to the context, and keeps its checkpoint.

    Args:
        graph: It has a vertex of positive weight.
        proof: Whether a leaf that is closed by search keeps a proof of that.
    """

    def __init__(self, graph: Graph, context: Context, relaxation: Relaxation, proof: bool = False) -> None:
        self._kept, self._context = np.flatnonzero(graph.weights > 0), context
        part = graph.subgraph(self._kept)
        self._scaled = scale_weights(part.weights)
        weights = self._scaled.weights
        self._shared = (
            Setting(part.to_numpy(), weights, relaxation, proof),
            Searched(adjacency_of(part), weights),
        )
        self._rng = np.random.default_rng(context.seed)
        self.stats: Counter[str] = Counter(nodes=0, searched_nodes=0)
        self._tree, self._tasks = Tree(int(weights.sum())), 0
        self._running: Counter[int] = Counter()  # How many leaves of each bound the workers have.
        self._vertices, self._lower, self._upper = self._kept[:0], 0, int(weights.sum())
        for record in services(context).checkpoint.resumed():
            self._apply(*_unpacked(record))
        self._waiting: list[tuple[int, int]] = []
        self._queue(self._tree.leaves())
        services(context).provers.append(self._proof)
        self._report_upper()
        self.offer(heuristic_set(graph, context))

    def offer(self, vertices: NDArray[np.int64]) -> None:
        """Take a stable set of the given graph."""
        self._offer(np.flatnonzero(np.isin(self._kept, vertices)))

    def run(self, deadline: Deadline, target: float | None = None) -> bool:
        """Go on until the deadline, or say that the bound has reached the target or the best set."""
        enough = -1 if target is None else math.floor(Fraction(target) / self._scaled.unit)
        task, take = partial(_run_task, deadline=deadline), partial(self._take, deadline, enough)
        for item, outcome in stream(self._context, task, self._shared, take):
            if isinstance(outcome, TabuResult):
                is_better = outcome.weight > self._lower
                self._settle(LEAF, Expansion([], [], outcome.vertices.tolist() * is_better, {}))
                continue
            assert isinstance(item, list)
            self._running -= Counter(self._tree.bounds[leaf.node] for leaf in item)
            self._queue(leaf.node for leaf in item[len(outcome) :])
            for leaf, expansion in zip(item, outcome, strict=False):
                self._settle(leaf.node, expansion)
            self._report_upper()
        return self._upper <= max(enough, self._lower)

    def has_bound(self) -> bool:
        """Whether the root's relaxation has been solved."""
        return self._upper < int(self._scaled.weights.sum())

    def has_time(self) -> bool:
        """The last of the trial's time, beyond a second of its grace, is for gathering the certificate."""
        size = services(self._context).keeps_certificate * self._tree.proof_bytes
        return self._context.deadline.remaining() > size / _CERTIFICATE_BYTES_PER_SECOND - 1

    def _take(self, deadline: Deadline, enough: int) -> list[Leaf] | TabuSlice | None:
        floor = max(enough, self._lower)
        if deadline.expired() or not self.has_time() or not self._waiting or -self._waiting[0][0] <= floor:
            return None
        self._tasks += 1
        if self._tasks % _TABU_EVERY == 0:
            work = min(SLICE_WORK, _TABU_WORK_PER_PAIR * len(self._kept) ** 2)
            return TabuSlice(self._vertices, int(self._rng.integers(2**62)), work)
        workers = self._context.workers
        count = 1 + min(workers // _WORKERS_PER_LEAF, len(self._waiting) // (_TASKS_LEFT * workers))
        leaves: list[Leaf] = []
        while len(leaves) < count and -self._waiting[0][0] > floor:
            leaves.append(self._take_leaf(floor))
        return leaves

    def _take_leaf(self, floor: int) -> Leaf:
        bound = self._tree.bounds[node := heapq.heappop(self._waiting)[1]]
        self._running[bound] += 1
        aim = max(floor, bound - max(1, int(_STEP_SHARE * bound)))
        spreads = len(self._waiting) + self._running.total() < self._context.workers
        return Leaf(node, *self._tree.path(node), self._tree.proof(node), aim, spreads)

    def _queue(self, leaves: Iterable[int]) -> None:
        for leaf in leaves:
            heapq.heappush(self._waiting, (-self._tree.bounds[leaf], leaf))

    def _settle(self, node: int, expansion: Expansion) -> None:
        self._queue(self._apply(node, expansion))
        if (checkpoint := services(self._context).checkpoint).is_kept:
            checkpoint.add(_packed(node, expansion))

    def _apply(self, node: int, expansion: Expansion) -> list[int]:
        self._offer(np.array(expansion.vertices, np.int64))
        self.stats.update(expansion.stats)
        return self._tree.grow(node, expansion)

    def _offer(self, vertices: NDArray[np.int64]) -> None:
        if (weight := int(self._scaled.weights[vertices].sum())) > self._lower:
            self._vertices, self._lower = vertices, weight
            self._context.report(vertices=self._kept[vertices].tolist())

    def _report_upper(self) -> None:
        waiting = -self._waiting[0][0] if self._waiting else 0
        self._upper = max([waiting, *self._running])
        self._context.report(upper=self._scaled.bound(self._upper))

    def _proof(self) -> Proof:
        return Proof(self._scaled.bound(self._upper), self._certificate)

    def _certificate(self) -> Certificate:
        return self._tree.certificate(self._upper) | self._scaled.certificate()


def memory(graph: Graph) -> float:
    """That of ADMM, on which a node may fall back."""
    return theta_memory(int(np.count_nonzero(graph.weights > 0)))


def _run_task(
    shared: tuple[Setting, Searched], item: list[Leaf] | TabuSlice, *, deadline: Deadline
) -> list[Expansion] | TabuResult:
    if isinstance(item, list):
        turn, expansions = deadline.within(_TASK_SECONDS), []
        for leaf in item:
            expansions.append(expand(shared[0], leaf, deadline))
            if turn.expired():
                break
        return expansions
    found = run_slice(shared[1], item, deadline=deadline)
    assert isinstance(found, TabuResult)
    return found


def _packed(node: int, expansion: Expansion) -> bytes:
    """A line of JSON, and then the proofs."""
    leaves = [(leaf.bound, len(leaf.proof)) for leaf in expansion.leaves]
    head = json.dumps([node, expansion.shape, leaves, expansion.vertices, expansion.stats])
    return b"".join([head.encode(), b"\n", *(leaf.proof for leaf in expansion.leaves)])


def _unpacked(record: memoryview) -> tuple[int, Expansion]:
    head, _, proofs = bytes(record).partition(b"\n")
    node, shape, sizes, vertices, stats = json.loads(head)
    ends = np.cumsum([size for _, size in sizes]).tolist()
    leaves = [Proven(bound, proofs[end - size : end]) for (bound, size), end in zip(sizes, ends, strict=True)]
    return node, Expansion(shape, leaves, vertices, stats)
