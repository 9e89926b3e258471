"""Small random graphs, and answers for them that owe nothing to raystab's solvers."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np

from raystab import Context, Graph
from raystab._core.context import services
from raystab.checker._certificates import check_certificate
from raystab.question._answer import Restriction
from raystab.trial._execute import execute
from raystab.trial._registry import built_in

WEIGHTINGS = {
    "unit": lambda rng, n: None,
    "ties": lambda rng, n: rng.integers(1, 4, n),
    "whole": lambda rng, n: rng.integers(1, 200, n),
    "signed": lambda rng, n: rng.integers(-3, 6, n),
    "fractional": lambda rng, n: rng.uniform(0, 10, n),
    "huge": lambda rng, n: 2**50 + rng.integers(0, 5, n),
}


def random_graph(seed, max_n=12, weighting="unit"):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(0, max_n + 1))
    edges = np.argwhere(np.triu(rng.random((n, n)) < rng.uniform(0.05, 0.95), 1))
    return Graph(n, edges, weights=WEIGHTINGS[weighting](rng, n))


def stable_sets(graph):
    """Every stable set, the empty one included."""
    return itertools.chain(
        [[]], nx.enumerate_all_cliques(nx.complement(graph.subgraph(range(graph.n)).to_networkx()))
    )


def alpha(graph):
    """The weight of the best stable set, by enumeration."""
    weights = graph.weights.tolist()
    total = sum if graph.weights.dtype.kind == "i" else math.fsum
    return max(total(weights[v] for v in chosen) for chosen in stable_sets(graph))


def run_method(name, graph, *, time_limit=None, seed=0, workers=1, on_bounds=lambda bounds: None, **params):
    """A built-in method's checked result, computed in this process as if it had so many workers."""
    method = built_in(name)
    context = Context(seed=seed, time_limit=time_limit)
    context.workers = services(context).threads = workers
    return execute(Restriction(graph), method, method.bind(params), context, on_bounds)


def certified(name, graph, **options):
    """The same, once the checker has confirmed the bound from its certificate."""
    result = run_method(name, graph, **options)
    if result._certificate is None:
        assert result.upper >= math.fsum(graph.weights[graph.weights > 0])
    else:
        arrays = {key: np.asarray(value) for key, value in result._certificate.items()}
        check_certificate(graph, arrays, Fraction(result.upper), 60)
    return result


def incidence(graph):
    """A row for each maximal stable set."""
    sets = list(nx.find_cliques(nx.complement(graph.subgraph(range(graph.n)).to_networkx())))
    return np.array([[v in chosen for v in range(graph.n)] for chosen in sets], np.int64).reshape(-1, graph.n)


def assert_valid(graph, lhs, rhs):
    assert (lhs >= 0).all()
    assert (incidence(graph) @ lhs.T <= rhs).all()
