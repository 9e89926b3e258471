"""The bound of the exact search by itself: what `shrink` spares a branch holds no set above the gap."""

import zlib
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from numba import int64

from raystab import Graph
from raystab._core.jit import kernel, readonly
from raystab.solvers import _bitset, _words
from raystab.solvers._bitset import pack, unpack
from raystab.solvers._exact import pruning, view
from raystab.solvers._exact.pruning import room_length, shrink
from raystab.solvers._exact.view import view_at
from raystab.solvers._words import address
from tests.oracles import alpha
from tests.peers import highs_alpha, networkx_alpha, sized_graph, union


def make_wrapper():
    """numba's cache watches only this file and the closure, so the closure holds the sources' checksum."""
    sources = (Path(module.__file__).read_bytes() for module in (pruning, view, _words, _bitset))
    checksum = zlib.crc32(b"".join(sources))

    @kernel(readonly(int64), int64[::1], int64[::1], int64, int64, _nrt=False)
    def call_shrink(table, room, branches, gap, unit):
        shrink(view_at(address(table)), address(room), address(branches), gap, unit)
        return checksum

    return call_shrink


call_shrink = make_wrapper()


def spared(graph, gap, candidates=None, *, as_weighted=False):
    """The candidates that need no branch. The graph keeps its own order."""
    n, weights = graph.n, graph.weights
    candidates = np.ones(n, np.bool_) if candidates is None else candidates
    table = np.concatenate([[n], np.arange(n), weights, pack(graph.to_numpy()).view(np.int64).ravel()])
    branches = pack(candidates)
    room = np.full(room_length(len(branches)), -1)  # It may hold anything but the wish for notes.
    room[pruning.LENGTH] = 0
    unit = 0 if as_weighted or np.ptp(weights) else weights[0]
    call_shrink(table, room, branches.view(np.int64), gap, unit)
    left = unpack(branches, 64 * len(branches))
    assert not left[n:].any()
    assert not (left[:n] & ~candidates).any()
    return np.flatnonzero(candidates & ~left[:n])


def cycle(n, weight=1):
    return Graph(n, nx.cycle_graph(n).edges, weights=np.full(n, weight))


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole", "huge"])
def test_the_spared_vertices_of_a_small_graph_hold_no_set_heavier_than_the_gap(weighting):
    pruned = 0
    for seed in range(120):
        graph = sized_graph(seed, 4 + seed % 13, 0.2 + seed % 7 / 10, weighting)
        best = alpha(graph)
        for gap in (0, best // 2, best - 1, best):
            vertices = spared(graph, gap)
            assert alpha(graph.subgraph(vertices)) <= gap
        pruned += len(vertices) == graph.n
    assert pruned > 60


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole"])
@pytest.mark.parametrize("n", [63, 64, 65, 128, 129, 192, 256, 257, 400])
def test_the_bound_holds_among_any_candidates_of_a_view_of_any_width(n, weighting):
    for seed in range(4):
        graph = sized_graph(seed, n, 0.3 + seed / 8, weighting)
        candidates = np.random.default_rng(seed).random(n) < 40 / n
        candidates[-1] = True
        best = networkx_alpha(graph.subgraph(np.flatnonzero(candidates)))
        for gap in (best // 2, best - 1):
            vertices = spared(graph, gap, candidates)
            assert 0 < networkx_alpha(graph.subgraph(vertices)) <= gap


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole"])
@pytest.mark.parametrize("n", [190, 330])
def test_the_bound_holds_where_a_cover_has_more_than_64_cliques(n, weighting):
    graph = sized_graph(n, n, 2.5 / n, weighting)
    gap = highs_alpha(graph) - 1
    vertices = spared(graph, gap)
    assert len(vertices) > 0.75 * n
    assert highs_alpha(graph.subgraph(vertices)) <= gap


@pytest.mark.parametrize("as_weighted", [False, True])
@pytest.mark.parametrize("n", [5, 7, 63, 65, 129, 301])
def test_unit_propagation_prunes_an_odd_cycle_that_no_clique_cover_does(n, as_weighted):
    # The gap pays for n // 2 cliques, which are edges and so leave a vertex uncovered.
    assert len(spared(cycle(n), n // 2, as_weighted=as_weighted)) == n
    assert len(spared(cycle(n), n // 2 - 1, as_weighted=as_weighted)) < n


@pytest.mark.parametrize("weights", [(1, 1, 1), (3, 5, 8)])
def test_each_of_several_pentagons_pays_with_its_own_cliques(weights):
    graph = union([cycle(5, weight) for weight in weights])
    graph = graph.subgraph(np.argsort(np.arange(15) % 5 == 4, kind="stable"))  # The uncovered ones come last.
    assert len(spared(graph, 2 * sum(weights))) == 15


def test_a_gap_counts_in_whole_multiples_of_a_common_weight():
    assert [len(spared(cycle(5, 7), gap)) for gap in (6, 7, 13, 14)] == [0, 2, 2, 5]
