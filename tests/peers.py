"""Graphs too large to enumerate, and a second solver for them."""

import networkx as nx
import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from raystab import Graph
from raystab.graphs._graph import weight_of
from tests.oracles import WEIGHTINGS


def sized_graph(seed, n, density, weighting="unit"):
    rng = np.random.default_rng(seed)
    edges = np.argwhere(np.triu(rng.random((n, n)) < density, 1))
    return Graph(n, edges, weights=WEIGHTINGS[weighting](rng, n))


def edge_rows(graph):
    return csr_array(
        (np.ones(2 * graph.m, np.int64), graph.edges.ravel(), 2 * np.arange(graph.m + 1)),
        shape=(graph.m, graph.n),
    )


def highs_alpha(graph):
    """The weight of the set that HiGHS proves best. For sparse graphs with modest weights."""
    solved = milp(
        -graph.weights.astype(float),
        constraints=LinearConstraint(edge_rows(graph), ub=1),
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return weight_of(graph, np.flatnonzero(solved.x > 0.5))


def networkx_alpha(graph):
    """The same from networkx, in exact integers. For dense graphs."""
    opposite = graph.complement().subgraph(np.flatnonzero(graph.weights > 0))
    return nx.max_weight_clique(opposite.to_networkx())[1]


def planted_cover(cliques, size, density):
    """Random edges on top of disjoint cliques, and a stable set that meets them all."""
    rng, n = np.random.default_rng(0), cliques * size
    group = rng.permutation(n) // size
    matrix = np.triu((rng.random((n, n)) < density) | (group[:, None] == group), 1)
    planted = np.unique(group, return_index=True)[1]
    matrix[np.ix_(planted, planted)] = False
    return Graph(n, np.argwhere(matrix))


def union(graphs):
    offsets = np.cumsum([0, *(graph.n for graph in graphs)])
    edges = np.concatenate([graph.edges + offset for graph, offset in zip(graphs, offsets, strict=False)])
    return Graph(int(offsets[-1]), edges, weights=np.concatenate([graph.weights for graph in graphs]))


def kings_graph(seed, rows, columns, lightest=90):
    """A king's graph with a fifth of its squares empty. Its treewidth is about its shorter side."""
    rng = np.random.default_rng(seed)
    squares = np.argwhere(rng.random((rows, columns)) < 0.8)
    edges = KDTree(squares).query_pairs(1.5, output_type="ndarray")
    return Graph(len(squares), edges, weights=rng.integers(lightest, 111, len(squares)))


def packing_graph(seed, bids):
    """Bids on a few items each, which conflict where they share one."""
    rng = np.random.default_rng(seed)
    items = (rng.integers(bids // 5, size=(bids, 1)) + rng.integers(30, size=(bids, 3))) % (bids // 5)
    wants = csr_array((np.ones(items.size), items.ravel(), 3 * np.arange(bids + 1)))
    return Graph(bids, np.transpose((wants @ wants.T).nonzero()), weights=rng.integers(70, 131, bids))
