"""The tangent of θ's ellipsoid that faces the point."""

import numpy as np

from raystab.cuts._dense import Cuts
from raystab.cuts._ellipsoid import REGULARIZATION, TIME_SHARE, ellipsoids_of
from raystab.cuts._separators.point import DEFAULT, Request, Vector
from raystab.graphs._graph import Graph

# SCIP's tolerances are relative to a row's size, so coefficients up to this keep one unit well above them.
_LARGEST = 1000


def separate(graph: Graph, x: Vector, request: Request = DEFAULT) -> Cuts:
    memo = {} if request.memo is None else request.memo
    if not len(useful := np.flatnonzero(graph.weights > 0)):
        return Cuts.none(len(x))
    if "ellipsoid" not in memo:
        deadline = request.deadline.within(TIME_SHARE * request.deadline.remaining())
        [memo["ellipsoid"]] = ellipsoids_of(graph, useful, "sdp", [REGULARIZATION], deadline)
    return memo["ellipsoid"].separate(x, _LARGEST)
