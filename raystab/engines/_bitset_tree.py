"""The tree of branch-and-bound on bitsets, and the tasks that hand its open subtrees to the workers."""

from collections.abc import Callable
from typing import NamedTuple

from raystab._core.deadline import Deadline
from raystab.engines._engine import SLICE_WORK, Engine, Task
from raystab.engines._open_nodes import SizedNodes
from raystab.engines._subproblem import Subproblem
from raystab.solvers._bitset import pack_lists
from raystab.solvers._exact.frontier import advance, peel, rough_size, whole_tree
from raystab.solvers._exact.tree import MAX_VERTICES, Frontier, Problem, Subtree, make_problem

# The search is not used on a graph with both more vertices and a lower density than these. Its nodes are slow
# on large graphs, and its clique covers bound poorly on sparse ones.
_SPARSE_VERTICES, _SPARSE_DENSITY = 2000, 0.01
# Below this density a node takes 1.5 times as long as the kernel's work count says.
_SLOW_DENSITY = 0.12
# Subtrees are split for other workers only in slices of at least this many work units. Shorter slices run in
# the portfolio's own process.
_PEELING_WORK = SLICE_WORK // 16


def suits_bitsets(problem: Subproblem) -> bool:
    n, arcs = problem.graph.n, problem.graph.arcs
    is_sparse = n > _SPARSE_VERTICES and arcs < _SPARSE_DENSITY * n**2
    return n <= MAX_VERTICES and (problem.portfolio.settings.is_named or not is_sparse)


class SearchTree:
    """The bitset search's tree: the graph in the search's vertex order, and the open subtrees."""

    def __init__(self, subproblem: Subproblem) -> None:
        problem = make_problem(pack_lists(subproblem.graph.adjacency), subproblem.graph.weights)
        self.restart(problem._replace(logs=subproblem.portfolio.settings.logs), whole_tree(problem))

    def restart(self, problem: Problem, subtrees: list[Subtree]) -> None:
        self.problem, self.nodes = problem, open_subtrees(subtrees)


class TreeSlice(NamedTuple):
    subtrees: list[Subtree]
    cutoff: int
    work: int
    nodes: int
    price: float


def open_subtrees(subtrees: list[Subtree]) -> SizedNodes[Subtree]:
    return SizedNodes(subtrees, key=_place, size=rough_size)


def tree_task(
    engine: Engine,
    problem: Problem,
    nodes: SizedNodes[Subtree],
    cutoff: int,
    work: int,
    log: Callable[[tuple[bytes, ...]], None] | None = None,
) -> Task | None:
    """Make a task that runs bitset branch-and-bound on some of the unassigned subtrees in `nodes`.

    The task looks for a stable set heavier than `cutoff`, for about `work` work units. With several workers,
    a subtree that is too large for one task is split first. Returns None if no subtree is unassigned.
    """
    portfolio, workers = engine.portfolio, engine.portfolio.workers
    if not nodes.waiting:
        return None
    if workers == 1 or work < _PEELING_WORK or nodes.first().is_symmetric:
        taken = nodes.take_share(workers)
        # With nothing left for the next idle worker, a short slice soon brings back subtrees to share.
        work = min(work, SLICE_WORK // 16) if workers > 1 and not nodes.waiting else work
    else:
        while nodes.must_split(workers) and not portfolio.deadline.expired():
            if (step := peel(problem, nodes.waiting[0], cutoff)) is None:
                break
            nodes.replace(nodes.take_to_split(), step.subtrees)
            if log is not None:
                log(step.segments)
        work = nodes.slice_work(workers, work)
        taken = nodes.take_portion(workers)
    most_nodes = -(-portfolio.nodes_left() // workers)
    item = TreeSlice(taken, cutoff, work, most_nodes, work_price(engine, problem))
    return Task(_search, problem, item, work)


def work_price(engine: Engine, problem: Problem) -> float:
    """The factor that converts the bitset search's own operation count into work units of about 3 ns.

    The count overstates the running time on weighted graphs, and understates it on sparse ones.
    """
    is_sparse = engine.graph.arcs < _SLOW_DENSITY * engine.graph.n**2
    return (1 if problem.unit else 0.4) * (1.5 if is_sparse else 1)


def _search(problem: Problem, item: TreeSlice, deadline: Deadline) -> Frontier:
    frontier = Frontier(item.subtrees, item.cutoff)
    frontier = advance(
        problem, frontier, work=int(item.work / item.price), nodes=item.nodes, deadline=deadline
    )
    return frontier._replace(work=int(frontier.work * item.price))


def _place(subtree: Subtree) -> tuple[bool, int]:
    """The sort key for a search's open subtrees, which puts those that are likely to be largest first.

    Subtrees that still await orbital branching come before all others.
    """
    return not subtree.is_symmetric, -rough_size(subtree)
