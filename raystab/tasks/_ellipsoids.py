"""Compute the ellipsoids of one subgraph from one source."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._core.deadline import Deadline
from raystab.cuts._ellipsoid import Ellipsoid, ellipsoids_of
from raystab.graphs._graph import Graph


class Order(NamedTuple):
    """Vertices of positive weight, and one ellipsoid to make for each regularisation."""

    vertices: NDArray[np.int64]
    source: Literal["sdp", "subgradient"]
    regularizations: tuple[float, ...]
    seconds: float


def ellipsoids(graph: Graph, order: Order, *, deadline: Deadline) -> list[Ellipsoid]:
    deadline = deadline.within(order.seconds)
    return ellipsoids_of(graph, order.vertices, order.source, order.regularizations, deadline)
