"""The method `ellipsoid-branch`: SCIP's branch-and-cut, helped by an ellipsoid around all stable sets.

By default SCIP gets tangent planes of the ellipsoid as cuts. For comparison, it can instead get the ellipsoid
as a quadratic constraint, or no ellipsoid at all.
"""

import math
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge

from raystab._core.context import Context, Services, with_services
from raystab._core.result import Result
from raystab.cuts._dense import Cuts
from raystab.cuts._ellipsoid import REGULARIZATION, Ellipsoid
from raystab.graphs._graph import Graph, altered
from raystab.methods._ellipsoids.kelley import Source, cite, kelley_rounds, make_ellipsoids, memory
from raystab.relaxations._branch_and_cut import branch_and_cut
from raystab.relaxations._first_set import heuristic_set
from raystab.relaxations._relaxation import Relaxation, pool_of, unsolved_relaxation
from raystab.solvers._lp.rows import Rows
from raystab.solvers._mip.packing import PackingModel

__all__ = ["canonical", "ellipsoid_branch", "memory"]

# The largest coefficient of a cut. SCIP's tolerances are relative to a row's size, and one unit must exceed
# them.
_LARGEST = 1000
# The rounds of tangents for a subgraph's ellipsoid. They are few, as its cuts matter in only a part of the
# tree.
_BRANCH_ROUNDS = 5


def ellipsoid_branch(
    graph: Graph,
    context: Context,
    *,
    model: Literal["kelley", "clique", "quadratic"] = "kelley",
    source: Source = "sdp",
    rounds: Annotated[int, Ge(0)] = 50,
    branches: Annotated[int, Ge(0)] = 0,
    root_only: bool = False,
) -> Result:
    """Find a heaviest stable set by SCIP's branch-and-cut over a clique cover, helped by an ellipsoid.

    The model's constraints are clique inequalities that cover all edges. The ellipsoid contains every stable
    set, so its tangent planes are valid cuts. It is defined by a Lagrangian multiplier for each edge.

    Args:
        model: `kelley` gives SCIP a pool of tangent and clique cuts, and turns SCIP's own cuts off.
            `quadratic` adds the ellipsoid as a quadratic constraint, and `clique` uses no ellipsoid. These
            two keep SCIP's own cuts.
        source: How to compute the multipliers: `sdp` takes them from the dual of the Lovász θ program, and
            `subgradient` runs a subgradient method. `both` makes an ellipsoid in each way.
        rounds: The most cutting-plane rounds that generate tangent cuts for `kelley`.
        branches: For this many vertices v of highest degree, also use ellipsoids for G − v and G − N[v].
        root_only: Stop after SCIP's root node.
    """
    start = heuristic_set(graph, context)
    context.report(vertices=start.tolist())
    relaxation = unsolved_relaxation(graph, context)
    pool = pool_of(relaxation)
    cover, user_cuts, is_late = pool.cliques, Rows.none(graph.n), False
    shapes: list[Ellipsoid] = []
    if model != "clique":
        with pool.timed("ellipsoid_seconds"):
            shapes, is_late = make_ellipsoids(graph, context, source, REGULARIZATION, 1, branches)
    if model == "kelley":
        cite(relaxation, shapes)
        tangents = _tangents(graph, context, relaxation, shapes, rounds)
        cliques = pool.cliques.select(slice(cover.size, None))
        user_cuts = Rows.stack([tangents.rows(), cliques])
        pool.stats.update(cuts=tangents.size, clique_cuts=cliques.size)
    set_up = partial(_set_up, model, user_cuts, shapes, context)
    with pool.timed("solve_seconds"):
        nodes, finished = branch_and_cut(
            graph, context, cover, set_up, start, relaxation.bound, 1 if root_only else math.inf
        )
    # A whole tree makes up for a poor ellipsoid, but the root's bound depends on it.
    finished = finished and not (root_only and is_late)
    return Result(status="finished" if finished else "time_limit", stats={"nodes": nodes} | pool.stats)


def _tangents(
    graph: Graph, context: Context, relaxation: Relaxation, shapes: list[Ellipsoid], rounds: int
) -> Cuts:
    """Generate tangent cuts of the ellipsoids `shapes`, to be given to SCIP as user cuts.

    They come from up to `rounds` rounds of Kelley's cutting-plane method on `relaxation`. An ellipsoid that
    covers only a subgraph also gets a few rounds on that subgraph alone.
    """
    found = kelley_rounds(graph, context, relaxation, shapes, rounds=rounds, largest=_LARGEST, cliques=True)
    smaller = [shape for shape in shapes if len(shape.vertices) < len(shapes[0].vertices)]
    return Cuts.stack([found, *(_branch_cuts(graph, context, shape) for shape in smaller)])


def _branch_cuts(graph: Graph, context: Context, shape: Ellipsoid) -> Cuts:
    """Return tangent cuts of `shape`, an ellipsoid that contains the stable sets of a subgraph of `graph`.

    They come from a few cutting-plane rounds on the LP relaxation of that subgraph alone.
    """
    weights = np.zeros_like(graph.weights)
    weights[shape.vertices] = graph.weights[shape.vertices]
    # Its bounds hold for the subgraph alone, so they go to a context of their own.
    part, inner = altered(graph, weights=weights), with_services(context, Services())
    relaxation = unsolved_relaxation(part, inner)
    return kelley_rounds(
        part, inner, relaxation, [shape], rounds=_BRANCH_ROUNDS, largest=_LARGEST, cliques=False
    )


def _set_up(
    model: str, user_cuts: Rows, shapes: list[Ellipsoid], context: Context, scip: PackingModel
) -> None:
    if model == "kelley":
        scip.branch_only(zero_half=False)
        scip.add_user_cuts(*user_cuts, context.deadline)
        scip.separate_at_every_node()
    elif model == "quadratic":
        for shape in context.until_deadline(shapes):
            scip.add_ball(*shape.ball())


def canonical(params: dict[str, Any]) -> dict[str, Any]:
    """Reset the parameters that the chosen model ignores, so that equivalent settings are equal."""
    unused: dict[str, Any] = {"source": "sdp", "branches": 0} if params["model"] == "clique" else {}
    return params | unused | ({} if params["model"] == "kelley" else {"rounds": 50})
