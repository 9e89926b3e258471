"""Compute the ellipsoids of one subgraph from one source."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._deadline import Deadline
from raystab.cuts._ellipsoid import Ellipsoid
from raystab.graphs._graph import Graph
from raystab.solvers._sdp.admm import theta_by_admm
from raystab.solvers._sdp.subgradient import edge_multipliers
from raystab.solvers._sdp.theta_bounds import ThetaBounds

_TOLERANCE, _MOST_STEPS = 1e-3, 2000


class Order(NamedTuple):
    """Vertices of positive weight, and one ellipsoid to make for each regularisation."""

    vertices: NDArray[np.int64]
    source: Literal["sdp", "subgradient"]
    regularizations: tuple[float, ...]
    seconds: float


def ellipsoids(graph: Graph, order: Order, *, deadline: Deadline) -> list[Ellipsoid]:
    part, deadline = graph.subgraph(order.vertices), deadline.within(order.seconds)
    bounds = ThetaBounds(part.to_numpy(), part.weights)
    entries: Any
    if order.source == "sdp":
        for _ in theta_by_admm(bounds, _TOLERANCE, _MOST_STEPS, deadline):
            pass
        # With M = C − dual, tI + M − ssᵀ ⪰ 0. So I + M/t ⪰ 0, and its ellipsoid reaches t at most.
        entries = (bounds.objective - bounds.dual) / bounds.top
    else:
        entries = edge_multipliers(bounds.edges, bounds.roots, deadline)
    entries = np.where(bounds.edges, entries, 0)
    return [
        Ellipsoid(graph.n, order.vertices, bounds.roots, entries / (1 + each))
        for each in order.regularizations
    ]
