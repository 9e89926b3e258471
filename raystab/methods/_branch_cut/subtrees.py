"""The tree on several workers. Each takes a share of the open nodes, and gives back those that it leaves."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._core.context import Context
from raystab._core.deadline import Deadline
from raystab._core.errors import RunError
from raystab.engines._bounds import Bound
from raystab.engines._engine import SLICE_WORK, Engine, Task
from raystab.engines._open_nodes import OpenNodes
from raystab.engines._portfolio import Portfolio, Settings
from raystab.engines._subproblem import Subproblem, WeightedLists
from raystab.graphs._graph import adjacency_of
from raystab.methods._branch_cut.incumbent import Incumbent
from raystab.methods._branch_cut.root import Root
from raystab.methods._branch_cut.tree import TreeModel, TreeRules
from raystab.relaxations._branch_and_cut import Solved
from raystab.relaxations._cascade import Cascade
from raystab.solvers._lp.rows import Rows
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._mip.plugins import OpenNode

# A task solves each of its nodes from the root's basis, at ten times the usual cost, so it is never shorter.
_LEAST_SECONDS = 1.5
# It lasts at least this many times as long as its set-up took.
_SET_UPS = 8
# It lasts this share of the search so far, up to these seconds, which is how stale its incumbent may get.
_SLICE_SHARE, _MOST_SECONDS = 0.5, 60.0
# A task that leaves no node behind for the others ends once it has made this many for each worker.
_FIRST_NODES = 10
# A task gets its nodes from this many with the highest bounds.
_MOST_NODES = 3000
# The newest cuts of the tree, which each task has to add to its pool.
_MOST_CUTS = 10_000


class _Open(NamedTuple):
    upper: int
    node: OpenNode


class _Share(NamedTuple):
    """Nodes to search for so long, or until there are `enough` open ones to share out."""

    nodes: list[_Open]
    start: NDArray[np.int64]
    cuts: Rows
    seconds: float
    enough: float
    seed: int


class _Searched(NamedTuple):
    nodes: list[_Open]
    vertices: NDArray[np.int64]
    solved: Solved
    cuts: Rows
    counts: dict[str, int]
    work: int = SLICE_WORK  # It has no other engine to be fair to.


def search_subtrees(root: Root, model: TreeModel) -> Solved:
    """Search by best bound, with the incumbent shared among the workers."""
    portfolio = Portfolio(root.context, Settings([partial(_Subtrees, root=root, model=model)]))
    problem = Subproblem(portfolio, WeightedLists(adjacency_of(model.graph), model.graph.weights), None)
    problem.bounds.offer(root.incumbent.vertices, "start")
    problem.bounds.pass_on = lambda: root.context.report(upper=problem.bounds.upper)
    portfolio.add(problem)
    portfolio.run(problem)
    return Solved(portfolio.stats["scip_nodes"], problem.is_closed(), portfolio.stats["lps"])


class _Subtrees(Engine):
    name, can_prove = "branch-cut", True

    def __init__(self, problem: Subproblem, root: Root, model: TreeModel) -> None:
        super().__init__(problem)
        self._root, self._model, self._clock, self._cuts = root, model, Deadline(), Rows.none(model.graph.n)
        whole = _Open(math.floor(root.relaxation.bound), OpenNode(math.inf, ()))
        self._nodes = OpenNodes([whole], key=lambda each: (-each.upper, -each.node.value))

    def share(self) -> float:
        return 1

    def next_task(self, work: int) -> Task | None:
        nodes, workers = self._nodes, self.portfolio.context.workers
        nodes.waiting[:] = (each for each in nodes.waiting if each.upper > self.bounds.cutoff)
        if not nodes.waiting:
            return None
        # Each gets high and low nodes alike. Most stay behind, for a worker that is soon done with its own.
        taken = nodes.take(slice(0, _MOST_NODES, 2 * workers))
        seconds = min(max(_LEAST_SECONDS, _SLICE_SHARE * self._clock.elapsed()), _MOST_SECONDS)
        enough = math.inf if nodes.waiting else len(taken) + _FIRST_NODES * workers
        share = _Share(
            taken, self.bounds.vertices, self._cuts, seconds, enough, self.portfolio.seed() % 2**31
        )
        return Task(_search, self._model, share, SLICE_WORK)

    def absorb(self, task: Task, answer: _Searched) -> None:
        self._nodes.replace(task.item.nodes, answer.nodes)
        self.portfolio.stats.update(scip_nodes=answer.solved.nodes, lps=answer.solved.lps)
        self._root.incumbent.offer(answer.vertices)
        self.bounds.offer(answer.vertices, self.name)
        highest = 0 if self._nodes.is_empty() else self._nodes.first().upper
        self.bounds.cap(Bound(max(highest, self.bounds.cutoff), self.name, "scip"))
        cascade = self._root.cascade
        self._cuts = Rows.stack([cascade.remember(answer.cuts), self._cuts]).select(slice(_MOST_CUTS))
        for family, count in answer.counts.items():
            cascade.cuts[family] += count


def _search(model: TreeModel, share: _Share, deadline: Deadline) -> _Searched:
    context, clock = Context(seed=share.seed), Deadline()
    context.deadline = deadline
    cascade, incumbent = (
        Cascade(model.graph, context, lambda *_: None),
        Incumbent(model.graph, context, share.start),
    )
    scip = PackingModel(*model.cover, model.graph.weights, share.seed, deadline, lazy=True)
    rules = TreeRules(model, cascade, incumbent, deadline)
    rules.inherit(share.cuts)
    rules.set_up(scip)
    is_root = not any(each.node.fixings for each in share.nodes)
    has_branched = (
        (lambda: True) if is_root else rules.plugins.add_first_branching([each.node for each in share.nodes])
    )
    scip.suggest(share.start)
    packed = scip.solve(deadline, 1)
    seconds = max(share.seconds, _SET_UPS * clock.elapsed())
    while scip.stopped_between_nodes() and not deadline.expired():
        is_spent = clock.elapsed() > seconds or len(share.nodes) + packed.nodes > share.enough
        if is_spent and packed.nodes > 1:
            break
        packed = scip.solve(deadline, packed.nodes + 1 + packed.nodes // 8)
    if packed.columns is not None:
        incumbent.offer(packed.columns)
    if packed.upper is not None and packed.upper < incumbent.weight:
        raise RunError("SCIP failed numerically: its bound is below a known stable set")
    upper = min(max(each.upper for each in share.nodes), math.inf if packed.upper is None else packed.upper)
    if packed.finished:
        left = []
    elif scip.stopped_between_nodes() and has_branched():
        left = [
            _Open(int(min(upper, scip.bound_of(node.value))), node) for node in rules.plugins.open_nodes()
        ]
    else:  # Stopped within a node, it has only its bound to show.
        left = [each._replace(upper=int(min(upper, each.upper))) for each in share.nodes]
    return _Searched(
        left,
        incumbent.vertices,
        Solved(packed.nodes, packed.finished, packed.lps),
        Rows.stack(rules.found),
        dict(cascade.cuts),
    )
