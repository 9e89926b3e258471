import numpy as np

from raystab import Graph
from raystab.graphs import _adjacency
from raystab.graphs._graph import digest_of


def test_many_edges_are_sorted_into_the_same_lists_as_few(monkeypatch):
    edges = np.random.default_rng(0).integers(0, 40, (900, 2))
    few = Graph(43, edges)
    monkeypatch.setattr(_adjacency, "_MANY_ARCS", 0)
    assert digest_of(Graph(43, edges)) == digest_of(few)
    assert Graph(43, edges).neighbors(0).dtype == few.neighbors(0).dtype
