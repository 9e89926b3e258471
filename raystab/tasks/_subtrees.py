"""The slices of work into which the exact and the local search are cut."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._core.deadline import Deadline
from raystab.graphs._adjacency import Adjacency
from raystab.solvers._bitset import pack
from raystab.solvers._branch_reduce import Paths, branch_and_reduce
from raystab.solvers._exact.degeneracy import Oriented, Scanner
from raystab.solvers._exact.frontier import advance, whole_tree
from raystab.solvers._exact.tree import Frontier, Problem, make_problem
from raystab.solvers._heuristics.local_search import TabuResult
from raystab.solvers._heuristics.portfolio import local_turn
from raystab.solvers._work import WORK_PER_SECOND

# About a fifth of a second: long beside a round trip to a worker, and short for news of a better set.
SLICE_WORK = 60_000_000
# What a root's neighbourhood may take before it is set aside as hard, for all workers to share.
_ROOT_WORK = 20_000_000
# What setting one up costs in Python, counted as work.
_ROOT_OVERHEAD = 20_000
# A local search on this many vertices no longer fits the cache, and may be half as fast.
_CACHED_VERTICES = 50_000


class Searched(NamedTuple):
    """One graph, as the local search and as the exact search need it."""

    adjacency: Adjacency
    weights: NDArray[np.int64]
    problem: Problem | None = None


class TabuSlice(NamedTuple):
    start: NDArray[np.int64]
    seed: int
    work: int
    turn: int = 0


class TreeSlice(NamedTuple):
    frontier: Frontier
    work: int
    nodes: int
    probe: bool = False  # Whether the cutoff is a trial bound, rather than the weight of a known set.


def run_slice(graph: Searched, item: TabuSlice | TreeSlice, *, deadline: Deadline) -> TabuResult | Frontier:
    if isinstance(item, TabuSlice):
        speed = WORK_PER_SECOND / (1 + graph.adjacency.n / _CACHED_VERTICES)
        work = int(min(item.work, deadline.remaining() * speed))
        return local_turn(graph.adjacency, graph.weights, item.start, item.seed, work, item.turn)
    assert graph.problem is not None
    return advance(graph.problem, item.frontier, work=item.work, nodes=item.nodes, deadline=deadline)


class PathSlice(NamedTuple):
    paths: Paths
    work: int
    nodes: int


def run_paths(graph: Searched, item: PathSlice, *, deadline: Deadline) -> Paths:
    return branch_and_reduce(
        graph.adjacency, graph.weights, item.paths, work=item.work, nodes=item.nodes, deadline=deadline
    )


class Roots(NamedTuple):
    """The roots `start` to ``stop - 1``, in which to look for a clique heavier than `cutoff`."""

    start: int
    stop: int
    cutoff: int
    nodes: int


class Scanned(NamedTuple):
    """The roots from `stop` on are settled, but for the `hard` ones. A `clique` weighs `cutoff`."""

    stop: int
    hard: list[int]
    clique: NDArray[np.int64] | None
    cutoff: int
    nodes: int


def scan_roots(graph: Oriented, roots: Roots, *, deadline: Deadline) -> Scanned:
    """Search neighbourhoods from the last root back, for one slice. No vertex alone may beat the cutoff."""
    scanner, stop, cutoff = Scanner(graph), roots.stop, roots.cutoff
    hard: list[int] = []
    clique, nodes, work = None, 0, 0
    while work < SLICE_WORK and nodes < roots.nodes and not deadline.expired():
        if not (found := scanner.next_root(roots.start, stop, cutoff)):
            return Scanned(roots.start, hard, clique, cutoff, nodes)
        stop, apart = found
        members, weight = graph.later.row(stop), int(graph.weights[stop])
        problem = make_problem(pack(apart), graph.weights[members])
        frontier = Frontier(whole_tree(problem), cutoff - weight)
        frontier = advance(problem, frontier, work=_ROOT_WORK, nodes=roots.nodes - nodes, deadline=deadline)
        if frontier.vertices is not None:
            clique, cutoff = np.append(members[frontier.vertices], stop), frontier.cutoff + weight
        if frontier.subtrees:
            hard.append(stop)
        nodes, work = nodes + frontier.nodes, work + frontier.work + _ROOT_OVERHEAD + apart.size
    return Scanned(stop, hard, clique, cutoff, nodes)
