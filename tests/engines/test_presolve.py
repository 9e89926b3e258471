import numpy as np
import pytest

from raystab import Graph
from raystab._core.deadline import Deadline
from raystab.engines._presolve import Presolve
from raystab.engines._subproblem import WeightedLists
from raystab.graphs._graph import adjacency_of, weight_of
from raystab.solvers._exact.search import search
from tests.oracles import WEIGHTINGS, alpha, random_graph


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_stack_restores_a_best_set_and_its_bound(weighting):
    for seed in range(100):
        graph, presolve = random_graph(seed, 18, weighting), Presolve()
        useful, weights = presolve.scale(graph)
        left = presolve.reduce(WeightedLists(adjacency_of(useful), weights), Deadline(), explained=False)
        found, best = search(left.adjacency.dense(), left.weights), alpha(graph)
        vertices = presolve.restore(found.vertices)
        assert graph.is_stable(vertices)
        assert weight_of(graph, vertices) == pytest.approx(best, rel=1e-12)
        assert best <= presolve.restore_bound(found.upper) <= best * (1 + 1e-12)
        assert presolve.project_weight(best) == pytest.approx(found.upper, abs=1e-12 * weights.sum())
        projected = presolve.project(vertices)
        assert not left.adjacency.dense()[np.ix_(projected, projected)].any()


@pytest.mark.parametrize(("weights", "keeps"), [([2, -1, 4], [True, False]), ([2, 0, 4], [False, False])])
def test_each_step_says_whether_it_keeps_all_optima(weights, keeps):
    useful, whole = (presolve := Presolve()).scale(Graph(3, [(0, 2)], weights=weights))
    presolve.reduce(WeightedLists(adjacency_of(useful), whole), Deadline(), explained=True)
    assert [step.keeps_all_optima for step in presolve.steps] == keeps
