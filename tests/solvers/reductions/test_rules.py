"""Each rule against brute force, on small graphs in which its pattern is planted."""

import itertools
from functools import cache

import numpy as np
import pytest

from raystab._core.deadline import Deadline
from raystab.graphs._adjacency import Adjacency
from raystab.solvers._reductions.rules import DESKS, STRUCTION, TWINS, UNCONFINED, Rules, apply_rules


def best_set(matrix, weights):
    rows = [sum(1 << int(u) for u in np.flatnonzero(row)) for row in matrix]

    @cache
    def best(left):
        if not left:
            return 0, ()
        v = left.bit_length() - 1
        weight, vertices = best(left & ~rows[v] & ~(1 << v))
        return max(best(left & ~(1 << v)), (weight + int(weights[v]), (*vertices, v)))

    weight, vertices = best((1 << len(rows)) - 1)
    return weight, np.isin(np.arange(len(rows)), vertices)


def plant_nothing(matrix, weights, rng):
    pass


def plant_twins(matrix, weights, rng):
    matrix[0, 1] = matrix[1, 0] = False
    matrix[1], matrix[:, 1] = matrix[0], matrix[:, 0]


def plant_funnel(matrix, weights, rng):
    matrix[0] = matrix[:, 0] = False
    matrix[0, 1:5] = True
    for u, v in itertools.combinations(range(2, 5), 2):
        matrix[u, v] = True


def plant_desk(matrix, weights, rng):
    """The outside neighbours may coincide or be too heavy, and then the rule must hold back."""
    matrix[:4] = matrix[:, :4] = False
    matrix[:2, 2:4] = True
    for diagonal in ((0, 1), (2, 3)):
        outside = rng.integers(4, len(matrix), 2 + (rng.random() < 0.1))
        for vertex in diagonal:
            matrix[vertex, rng.choice(outside, 2)] = True
    weights[:4] = np.sort(weights)[-rng.integers(1, 4)]
    weights[0] += rng.random() < 0.1


def planted_graph(seed, plant, least=8):
    rng = np.random.default_rng(seed)
    n = rng.integers(least, least + 8)
    matrix = np.triu(rng.random((n, n)) < rng.uniform(0.15, 0.5), 1)
    matrix |= matrix.T
    weights = rng.integers(1, [2, 3, 6, 200, 2**57][seed % 5], n)
    plant(matrix, weights, rng)
    return matrix | matrix.T, weights


def check(matrix, weights, rules):
    applied = apply_rules(Adjacency.from_dense(matrix), weights, rules, Deadline(), everywhere=True)
    left = applied.adjacency.dense()
    assert (left == left.T).all()
    assert not left.diagonal().any()
    rest, inside = best_set(left, applied.weights)
    assert applied.banked + rest == best_set(matrix, weights)[0]
    for chosen in (inside, inside & (np.arange(len(inside)) % 2 == 0)):
        lifted = applied.lift(chosen)
        assert not matrix[np.ix_(lifted, lifted)].any()
        assert weights[lifted].sum() >= applied.banked + applied.weights[chosen].sum()
    return applied.adjacency.n


@pytest.mark.parametrize(
    ("chosen", "plant"),
    [
        (STRUCTION, plant_nothing),
        (STRUCTION, plant_funnel),
        (TWINS, plant_twins),
        (UNCONFINED, plant_nothing),
        (DESKS, plant_desk),
        *((Rules().chosen, plant) for plant in (plant_twins, plant_funnel, plant_desk)),
    ],
)
def test_a_rule_keeps_the_optimum_and_lifts_stable_sets(chosen, plant):
    graphs = [planted_graph(seed, plant) for seed in range(1000)]
    assert sum(check(*graph, Rules(chosen)) < len(graph[1]) for graph in graphs) > 200


def test_trials_keep_the_optimum_whether_they_are_kept_or_rolled_back():
    graphs = [planted_graph(seed, plant_nothing, least=22) for seed in range(300)]
    sizes = np.array([[check(*graph, Rules(growth=growth)) for growth in (-1, 8)] for graph in graphs])
    assert (sizes[:, 1] <= sizes[:, 0]).all()
    assert 30 < np.count_nonzero(sizes[:, 1] < sizes[:, 0]) < 270
