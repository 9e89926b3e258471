"""Nodal inequalities x(S) + r·xᵢ ≤ r, for a set S of neighbours of i with α(S) ≤ r."""

import numpy as np

from raystab.cuts._dense import Cuts
from raystab.cuts._separators.point import DEFAULT, Point, Request, Vector
from raystab.cuts._separators.projection import Levels, lift_all
from raystab.graphs._graph import Graph
from raystab.solvers._exact.search import search

# The search for a rank stops here, with a bound that is still valid.
_NODES = 20_000


def separate(graph: Graph, x: Vector, request: Request = DEFAULT) -> Cuts:
    point = Point(graph, x, request)
    adjacency, found = point.adjacency, [Cuts.none(len(x))]
    born = Levels.of(adjacency, 0).born
    # The inequality of i is violated if r is below this.
    limits = np.where(x < 1 - 1e-9, adjacency @ x / np.maximum(1 - x, 1e-9), 0)
    promise = limits / np.sqrt(adjacency @ np.ceil(x - 1e-9) + 1) * (1 + 0.2 * point.rng.random(len(x)))
    for vertex in np.argsort(-promise)[: point.most].tolist():
        if limits[vertex] <= 1 or point.deadline.expired():
            continue
        around, lhs = np.flatnonzero(adjacency[vertex] & (x > 1e-9)), np.zeros(len(x), np.int64)
        lhs[around] = 1
        rank = search(
            adjacency[around][:, around], lhs[around], node_limit=_NODES, enough=int(limits[vertex]) + 1
        )
        if rank.upper < limits[vertex]:
            lhs[vertex] = rank.upper
            lift_all(born, x, lhs, rank.upper)
            found.append(Cuts(lhs[None], np.array([rank.upper])))
    return point.best(*Cuts.stack(found))
