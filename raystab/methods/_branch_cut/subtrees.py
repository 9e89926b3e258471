"""The tree on several workers. Each takes a share of the open nodes, and gives back those that it leaves."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._core.context import Context, stream
from raystab._core.deadline import Deadline
from raystab._core.errors import RunError
from raystab.methods._branch_cut.incumbent import Incumbent
from raystab.methods._branch_cut.root import Root
from raystab.methods._branch_cut.tree import TreeModel, TreeRules
from raystab.relaxations._branch_and_cut import Solved
from raystab.relaxations._cascade import Cascade
from raystab.solvers._lp.rows import Rows
from raystab.solvers._mip.packing import PackingModel
from raystab.solvers._mip.plugins import OpenNode

# A task solves each of its nodes from the root's basis, at ten times the usual cost. So it lasts this long...
_LEAST_SECONDS = 1.5
# ...and this many times as long as its set-up took...
_SET_UPS = 8
# ...and this share of the search so far...
_SLICE_SHARE = 0.5
# ...up to this, which is how stale its best set may get.
_MOST_SECONDS = 60.0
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


def search_subtrees(root: Root, model: TreeModel) -> Solved:
    """Search by best bound, with the best set shared among the workers."""
    context, incumbent, clock = root.context, root.incumbent, Deadline()
    waiting = [_Open(math.floor(root.relaxation.bound), OpenNode(math.inf, ()))]
    running: list[_Share] = []
    cuts = Rows.none(model.graph.n)
    rng, nodes, lps = np.random.default_rng(context.seed), 0, 0

    def take() -> _Share | None:
        waiting[:] = sorted(
            (each for each in waiting if each.upper > incumbent.weight), key=lambda e: -e.node.value
        )
        if not waiting or context.deadline.expired():
            return None
        # Each gets high and low nodes alike. Most stay behind, for a worker that is soon done with its own.
        share = slice(0, _MOST_NODES, 2 * context.workers)
        taken = waiting[share]
        del waiting[share]
        seconds = min(max(_LEAST_SECONDS, _SLICE_SHARE * clock.elapsed()), _MOST_SECONDS)
        enough = math.inf if waiting else len(taken) + _FIRST_NODES * context.workers
        running.append(_Share(taken, incumbent.vertices, cuts, seconds, enough, int(rng.integers(2**31))))
        return running[-1]

    for share, searched in stream(context, partial(_search, deadline=context.deadline), model, take):
        running[:] = [other for other in running if other is not share]
        waiting += searched.nodes
        nodes, lps = nodes + searched.solved.nodes, lps + searched.solved.lps
        incumbent.offer(searched.vertices)
        cuts = Rows.stack([root.cascade.remember(searched.cuts), cuts]).select(slice(_MOST_CUTS))
        for family, count in searched.counts.items():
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
    rules.inherit(share.cuts)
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
        left,
        incumbent.vertices,
        Solved(packed.nodes, packed.finished, packed.lps),
        Rows.stack(rules.found),
        dict(cascade.cuts),
    )
