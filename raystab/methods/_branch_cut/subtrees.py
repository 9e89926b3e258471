"""The tree on several workers. Each takes a share of the open nodes, and gives back those that it leaves."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._context import Context, stream
from raystab._deadline import Deadline
from raystab._errors import RunError
from raystab.methods._branch_cut.incumbent import Incumbent
from raystab.methods._branch_cut.root import Root
from raystab.methods._branch_cut.tree import TreeModel, TreeRules
from raystab.methods._shared.cascade import Cascade
from raystab.methods._shared.scip_solve import Solved
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._mip.plugins import OpenNode

# A task builds its model and solves the root again, so it lasts at least this long...
_LEAST_SECONDS = 0.5
# ...and this many times as long as that took...
_SET_UPS = 8
# ...and this share of the search so far...
_SLICE_SHARE = 0.25
# ...up to this, which is how stale its best set may get.
_MOST_SECONDS = 20.0
# The first task ends with this many open nodes for each worker.
_FIRST_NODES = 4
# A task gets no more than this many, since it would not come to the others.
_MOST_NODES = 3000


class _Open(NamedTuple):
    upper: int
    node: OpenNode


class _Share(NamedTuple):
    """Nodes to search for so long, or until there are `enough` open ones to share out."""

    nodes: list[_Open]
    start: NDArray[np.int64]
    seconds: float
    enough: float
    seed: int


class _Searched(NamedTuple):
    nodes: list[_Open]
    vertices: NDArray[np.int64]
    solved: Solved
    cuts: dict[str, int]


def search_subtrees(root: Root, model: TreeModel) -> Solved:
    """Search by best bound, with the best set shared among the workers."""
    context, incumbent, clock = root.context, root.incumbent, Deadline()
    waiting = [_Open(math.floor(root.relaxation.bound), OpenNode(math.inf, ()))]
    running: list[_Share] = []
    rng, nodes, lps = np.random.default_rng(context.seed), 0, 0

    def take() -> _Share | None:
        waiting[:] = sorted(
            (each for each in waiting if each.upper > incumbent.weight), key=lambda e: -e.node.value
        )
        if not waiting or context.deadline.expired():
            return None
        # Each gets high and low nodes alike. The rest stay for the other idle workers.
        share = slice(0, _MOST_NODES, max(1, context.workers - len(running)))
        taken = waiting[share]
        del waiting[share]
        seconds = min(max(_LEAST_SECONDS, _SLICE_SHARE * clock.elapsed()), _MOST_SECONDS)
        is_alone = not waiting and len(running) + 1 < context.workers
        enough = len(taken) + _FIRST_NODES * context.workers if is_alone else math.inf
        running.append(_Share(taken, incumbent.vertices, seconds, enough, int(rng.integers(2**31))))
        return running[-1]

    for share, searched in stream(context, partial(_search, deadline=context.deadline), model, take):
        running[:] = [other for other in running if other is not share]
        waiting += searched.nodes
        nodes, lps = nodes + searched.solved.nodes, lps + searched.solved.lps
        incumbent.offer(searched.vertices)
        for family, count in searched.cuts.items():
            root.cascade.cuts[family] += count
        uppers = [each.upper for group in (waiting, *(other.nodes for other in running)) for each in group]
        context.report(upper=max([incumbent.weight, *uppers]))
    return Solved(nodes, not waiting, lps)


def _search(model: TreeModel, share: _Share, *, deadline: Deadline) -> _Searched:
    context, clock = Context(seed=share.seed), Deadline()
    context.deadline = deadline
    cascade, incumbent = (
        Cascade(model.graph, context, lambda *_: None),
        Incumbent(model.graph, context, share.start),
    )
    scip = PackingModel(*model.cover, model.graph.weights, share.seed, deadline, lazy=True)
    rules = TreeRules(model, cascade, incumbent, deadline)
    rules.set_up(scip)
    is_root = not any(each.node.fixings for each in share.nodes)
    has_branched = (
        (lambda: True) if is_root else rules.plugins.add_first_branching([each.node for each in share.nodes])
    )
    scip.suggest(share.start)
    packed = scip.solve(deadline.remaining(), 1)
    seconds = max(share.seconds, _SET_UPS * clock.elapsed())
    while scip.stopped_between_nodes() and not deadline.expired():
        is_spent = clock.elapsed() > seconds or len(share.nodes) + packed.nodes > share.enough
        if is_spent and packed.nodes > 1:
            break
        packed = scip.solve(deadline.remaining(), packed.nodes + 1 + packed.nodes // 8)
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
        left, incumbent.vertices, Solved(packed.nodes, packed.finished, packed.lps), dict(cascade.cuts)
    )
