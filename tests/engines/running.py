"""Run some engines on a graph as it is, without the reductions that would solve a small one by themselves."""

from raystab import Context
from raystab._core.context import services
from raystab.engines._portfolio import Portfolio, Settings
from raystab.engines._subproblem import Subproblem, WeightedLists
from raystab.engines._table import named_engines
from raystab.graphs._graph import adjacency_of, weight_of
from raystab.solvers._exact.search import search


def subproblem(graph, engines, context=None, **settings):
    """`engines` are names with commas between them, or classes. The weights are positive and whole."""
    context, is_named = context or Context(), isinstance(engines, str) and engines != "all"
    engines = named_engines(engines) if isinstance(engines, str) else engines
    portfolio = Portfolio(context, Settings(engines, is_named, **settings), services(context).checkpoint)
    problem = Subproblem(portfolio, WeightedLists(adjacency_of(graph), graph.weights), None)
    portfolio.checkpointer.resume(problem)
    portfolio.add(problem)
    return problem


def run_engines(graph, engines, context=None, *, wanted=0, **settings):
    problem = subproblem(graph, engines, context, **settings)
    problem.bounds.wanted = lambda: wanted
    problem.portfolio.run(problem)
    return problem


def optimum(graph):
    return search(graph.to_numpy(), graph.weights).upper


def assert_solved(graph, problem, best):
    bounds = problem.bounds
    assert graph.is_stable(bounds.vertices)
    assert weight_of(graph, bounds.vertices) == bounds.lower == bounds.upper == best
