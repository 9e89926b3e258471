from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import raystab
from raystab import Context, Graph, InputError, Relaxation, Result, RunError
from raystab.checker._arithmetic import Refuted
from raystab.checker._certificates import check_certificate
from raystab.cuts._own.rows import as_rows
from raystab.question._answer import Restriction
from raystab.trial._execute import execute
from raystab.trial._resolve import resolve
from tests.oracles import WEIGHTINGS, alpha, incidence, random_graph
from tests.peers import sized_graph

PENTAGON = raystab.load_graph(nx.cycle_graph(5))


def run(function, graph, on_bounds=lambda bounds: None):
    return execute(Restriction(graph), resolve(function), {}, Context(), on_bounds)


def check(graph, result):
    arrays = {name: np.asarray(value) for name, value in result._certificate.items()}
    check_certificate(graph, arrays, Fraction(result.upper), 60)


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        ([1] * 5, 2),
        ([[1] * 5], [2]),
        (np.ones((2, 5), bool), 2),
        (np.ones((2, 5)), np.array([[2], [3]])),
        (sparse.coo_matrix(np.ones((1, 5))), [2.0]),
        (sparse.csr_array(np.full((1, 5), 0.1)), [0.2]),
        (sparse.coo_array(np.ones(5)), 2),
        ([1 / 3] * 5, 2 / 3),
        ([Fraction(1, 7)] * 5, Fraction(2, 7)),
        ([10**30] * 5, 2 * 10**30),
        ([1e-200] * 5, 2e-200),
    ],
)
def test_a_cut_is_taken_in_any_form(lhs, rhs):
    relaxation = Relaxation(PENTAGON)
    assert (relaxation.bound, relaxation.x.tolist()) == (2.5, [0.5] * 5)
    relaxation.add(lhs, rhs)
    assert relaxation.bound == relaxation.result().upper == 2


def test_a_fractional_side_is_not_rounded_down_to_a_stronger_cut():
    relaxation = Relaxation(PENTAGON)
    relaxation.add([1] * 5, 2.25)
    assert relaxation.bound == 2.25


def test_no_cuts_and_a_changed_copy_of_x_change_nothing():
    relaxation = Relaxation(PENTAGON)
    relaxation.add([], [])
    relaxation.add(sparse.csr_array((0, 5)), np.zeros(0))
    relaxation.x[:] = 0
    assert (relaxation.x.sum(), relaxation.result().stats["rounds"]) == (2.5, 0)


def test_real_rows_that_are_tight_but_for_rounding_become_valid_whole_ones():
    for seed in range(200):
        rng, sets = np.random.default_rng(seed), incidence(sized_graph(seed, 12, 0.3))
        lhs = rng.uniform(0, 1, (5, 12)) ** 4 * 10.0 ** rng.integers(-12, 12)
        rows = as_rows(lhs, (sets @ lhs.T).max(axis=0), 12, "test")
        assert (sets @ rows.matrix.toarray().T <= rows.rhs).all()


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_bound_is_that_of_the_linear_program_and_its_certificate_holds(weighting):
    for seed in range(25):
        graph, rng = random_graph(seed, 11, weighting), np.random.default_rng(seed)
        if not graph.n:
            assert Relaxation(graph).bound == 0
            continue
        lhs = graph.weights.clip(0) / max(graph.weights.max(), 1) + rng.uniform(-0.2, 0.3, (6, graph.n))
        rhs = (incidence(graph) @ lhs.clip(0).T).max(axis=0)

        def method(graph, context, lhs=lhs, rhs=rhs):
            relaxation = Relaxation(graph, context)
            relaxation.add(lhs, rhs, clique_rounds=20)
            return relaxation.result()

        result = run(method, graph)
        check(graph, result)
        cliques = [np.isin(range(graph.n), each) for each in nx.find_cliques(graph.to_networkx())]
        top = max(graph.weights.max(), 1)
        solved = linprog(
            -graph.weights.clip(0) / top, np.vstack([lhs, *cliques]), [*rhs, *[1] * len(cliques)]
        )
        assert alpha(graph) <= result.upper == pytest.approx(-solved.fun * top, rel=2e-3)


def test_separate_adds_the_cuts_of_named_families_and_counts_them():
    def method(graph, context):
        relaxation = Relaxation(graph, context)
        before = relaxation.bound
        counts = [relaxation.separate("odd-hole,rank,cg") for _ in range(3)]
        assert relaxation.bound < before
        assert relaxation.result().stats["cuts"] == sum(counts) > 0
        return relaxation.result()

    graph = sized_graph(0, 40, 0.2, "whole")
    check(graph, run(method, graph))
    assert Relaxation(Graph(3)).separate("all") == 0


@pytest.mark.parametrize(
    ("lhs", "rhs", "message"),
    [
        ([1, 1, 1], 1, r"lhs of shape \(3,\).* each of the 5 vertices"),
        (np.ones((5, 2)), [1, 1], r"lhs of shape \(5, 2\)"),
        (np.ones((2, 5)), [2], r"2 rows in lhs, but an rhs of shape \(1,\)"),
        ([[1] * 5, [1, 1, np.nan, 0, 0]], 2, "NaN in row 1 of lhs"),
        (sparse.csr_array([[np.inf] * 5]), 2, "an infinity in row 0 of lhs"),
        ([1] * 5, np.nan, "NaN in row 0 of rhs"),
        ([[1] * 5, [1]], 2, "lhs that is no array of real numbers"),
        ([1] * 5, None, "rhs that is no array"),
        (["1"] * 5, 2, "lhs that is no array"),
    ],
)
def test_a_malformed_cut_is_explained(lhs, rhs, message):
    with pytest.raises(InputError, match=message):
        Relaxation(PENTAGON).add(lhs, rhs)


def test_a_false_cut_is_an_error_at_once_and_is_not_added():
    relaxation = Relaxation(PENTAGON)
    with pytest.raises(RunError, match=r"cut 2, .* set \{0, 2\} violates x\[0\] \+ x\[2\] <= 1"):
        relaxation.add([[1, 1, 1, 1, 1], [1, 0, 1, 0, 0]], [2, 1])
    with pytest.raises(RunError, match=r"the stable set \{\} violates"):
        relaxation.add([0] * 5, -1)
    assert relaxation.bound == 2.5


# On the path 0-1-2 this cut is false, but a greedy set takes the middle, and so does the heaviest one.
PATH, SUBTLE = Graph(3, [(0, 1), (1, 2)], weights=[1, 5, 1]), ([2, 3, 2], 3)


def adds_the_subtle_cut(graph, context):
    relaxation = Relaxation(graph, context)
    relaxation.add([1, 1, 0], 1)
    relaxation.add(*SUBTLE)
    return relaxation.result()


def test_the_checker_names_a_false_cut_even_if_the_bound_does_not_use_it():
    with pytest.raises(Refuted, match=r"cut 2 is false: the stable set \{0, 2\} violates 2 x\[0\] \+ 3 x"):
        check(PATH, run(adds_the_subtle_cut, PATH))


@pytest.mark.parametrize("early", [True, False])
def test_a_set_that_the_method_reports_refutes_a_cut_and_the_bound_is_withdrawn(early):
    def method(graph, context):
        context.report(vertices=[0, 2] if early else [])
        return Result(upper=adds_the_subtle_cut(graph, context).upper, vertices=[0, 2])

    reports = []
    with pytest.raises(RunError, match=r"cut 2, from Relaxation\.add, is false"):
        run(method, PATH, reports.append)
    assert (reports[-1].lower, reports[-1].upper) == (2, None)


def test_the_bound_of_another_graph_is_not_reported_as_the_trials():
    def method(graph, context):
        return Result(stats={"part": Relaxation(graph.subgraph([0, 1]), context).bound})

    result = run(method, PENTAGON)
    assert (result.upper, result.stats) == (None, {"part": 1})


def test_a_deadline_that_has_passed_leaves_a_true_bound():
    relaxation = Relaxation("keller4", Context(time_limit=0))
    relaxation.add(np.ones(171), 11)
    assert relaxation.separate("all") == 0
    assert relaxation.bound == 171
