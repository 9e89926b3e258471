"""One separator alone, on a graph and a point."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raystab._context import Context
from raystab._errors import InputError
from raystab._units import check_seed
from raystab.cuts._cliques.edge_cover import clique_cover
from raystab.cuts._neighborhoods import neighborhoods
from raystab.graphs._load import load_graph
from raystab.methods._shared.cascade import Cascade, parse_families


def separate(
    graph: Any, x: ArrayLike, separators: str, *, seed: int = 0
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Inequalities ``lhs @ x <= rhs`` that every stable set satisfies and this point does not.

    Args:
        graph: Whatever `load_graph` takes.
        x: A number from 0 to 1 for each vertex, in the graph's order.
        separators: Families of `branch-cut` with commas between them, such as ``"odd-hole,rank"``.
        seed: Most separators are randomised, so another seed may find other cuts.

    Returns:
        `lhs`, with a row for each cut, and `rhs`.

    Example:
        >>> lhs, rhs = separate(networkx.cycle_graph(5), [0.5] * 5, "odd-hole")
        >>> lhs.tolist(), rhs.tolist()
        ([[1, 1, 1, 1, 1]], [2])
    """
    families, graph = parse_families(separators), load_graph(graph)
    try:
        point = np.array(x, np.float64)
    except (TypeError, ValueError):
        point = np.array(np.nan)
    if point.shape != (graph.n,) or not (np.abs(point - 0.5) <= 0.5 + 1e-6).all():
        raise InputError(f"x must have a number from 0 to 1 for each of the {graph.n} vertices")
    if not graph.m:
        return np.zeros((0, graph.n), np.int64), np.zeros(0, np.int64)
    cascade = Cascade(graph, Context(seed=check_seed(seed)), recheck=False)
    lhs, rhs = cascade.separate(
        families, point.clip(0, 1), clique_cover(neighborhoods(graph)), forced=len(families)
    )
    return lhs, rhs
