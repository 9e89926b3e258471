import numba
import numpy as np
import pytest

from raystab.graphs._graph import adjacency_of
from raystab.solvers._bitset import pack, pack_lists, popcount, trailing_zeros, unpack
from tests.peers import sized_graph


def test_the_intrinsics_count_bits():
    counts = numba.njit(lambda word: (popcount(word), trailing_zeros(word)))
    assert [counts(np.uint64(word)) for word in (0, 12, 2**63, 2**64 - 1)] == [
        (0, 64),
        (2, 2),
        (1, 63),
        (64, 0),
    ]


@pytest.mark.parametrize("n", [0, 1, 63, 64, 65, 130])
def test_a_vertex_is_its_bit_of_its_word(n):
    graph = sized_graph(n, n, 0.5)
    matrix = graph.to_numpy()
    rows = pack(matrix)
    assert all(bool(int(rows[u, v // 64]) >> v % 64 & 1) == matrix[u, v] for u in range(n) for v in range(n))
    assert np.array_equal(unpack(rows, n), matrix)
    assert np.array_equal(pack_lists(adjacency_of(graph)), rows)
