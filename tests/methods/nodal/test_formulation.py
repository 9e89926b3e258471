import itertools

import networkx as nx
import numpy as np
import pytest

import raystab
from raystab import Context, Graph, InputError, load_graph
from raystab.graphs._graph import weight_of
from raystab.methods._nodal.model import Recipe, build
from raystab.trial._registry import built_in
from tests.oracles import WEIGHTINGS, random_graph, run_method, stable_sets

PAPER = [
    *(Recipe(cliques, "none") for cliques in ("cover", "cut")),
    *itertools.starmap(
        Recipe, itertools.product(("none", "cover-tight", "cut-tight"), ("full", "reduced"), (False, True))
    ),
]
RECIPES = [*PAPER, Recipe("edges", "none"), Recipe("cover-tight", "none"), Recipe("auto", "reduced")]
each_recipe = pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: "-".join(map(str, recipe[:3])))


def gnp(n, p, seed=0, weighting="unit"):
    rng = np.random.default_rng(seed)
    edges = np.argwhere(np.triu(rng.random((n, n)) < p, 1))
    return Graph(n, edges, weights=WEIGHTINGS[weighting](rng, n))


def alpha(graph):
    """From the maximal stable sets alone, since these graphs have too many to enumerate them all."""
    maximal = nx.find_cliques(nx.complement(graph.to_networkx()))
    return max((weight_of(graph, [v for v in each if graph.weights[v] > 0]) for each in maximal), default=0)


def assert_exact(graph, model):
    """Rows have no negative entry, so it is enough that stable sets pass and that each edge fails."""
    rows = model.rows.matrix.toarray()
    assert (rows >= 0).all()
    for chosen in nx.find_cliques(nx.complement(graph.to_networkx())):
        x = np.isin(np.arange(graph.n), chosen)
        assert (rows @ x <= model.rows.rhs).all()
        assert (model.user_cuts.slacks(x) >= 0).all()
    u, v = graph.edges.T
    assert (rows[:, u] + rows[:, v] > model.rows.rhs[:, None]).any(axis=0).all()


@each_recipe
@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_the_zero_one_solutions_are_exactly_the_stable_sets(recipe, weighting):
    for seed in range(12):
        graph = random_graph(seed, 13, weighting)
        rows = build(graph, Context(), recipe, share=1).rows
        points = (np.arange(2**graph.n) >> np.arange(graph.n)[:, None]) & 1
        feasible = np.flatnonzero((rows.matrix @ points <= rows.rhs[:, None]).all(axis=0))
        assert feasible.tolist() == sorted(sum(1 << v for v in chosen) for chosen in stable_sets(graph))


@each_recipe
def test_models_are_exact_on_graphs_large_enough_for_genuine_nodal_rows(recipe):
    for graph in (gnp(36, 0.4), gnp(70, 0.7, weighting="whole")):
        model = build(graph, Context(), recipe._replace(separate=True), share=1)
        assert_exact(graph, model)
        assert (model.stats["nodal_rows"] > 0) == (recipe.nodal != "none") or graph.n < 70


@each_recipe
def test_a_model_built_with_no_time_is_exact_too(recipe):
    graph = gnp(40, 0.6)
    model = build(graph, Context(time_limit=0), recipe, share=1)
    assert_exact(graph, model)
    assert model.late == (model.stats["collection"] not in ("edges", "cover"))


def test_a_node_limit_gives_a_weaker_model_that_is_still_exact():
    graph, recipe = gnp(70, 0.6), Recipe("none", "full", lift=True)
    limited = build(graph, Context(), recipe._replace(oracle_nodes=1), share=1)
    assert_exact(graph, limited)
    assert limited.stats["oracle_stopped"] > 0
    assert not limited.late


@each_recipe
def test_every_model_finds_alpha(recipe):
    for seed, p in enumerate((0.15, 0.4, 0.7)):
        graph = gnp(30, p, seed, ("signed", "unit", "whole")[seed])
        # An empty start leaves all the work to SCIP.
        result = run_method("formulation", graph, **recipe._asdict(), prove=[])
        assert (result.status, result.lower) == ("optimal", alpha(graph))
        assert result.stats["lp_bound"] >= result.lower


@pytest.mark.parametrize("prove", [None, []])
@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_bounds_enclose_alpha_whatever_the_weights(weighting, prove):
    for seed in range(12):
        graph = random_graph(seed, 30 if seed % 2 else 6, weighting)
        result, best = run_method("formulation", graph, prove=prove), alpha(graph)
        assert result.lower <= best <= result.upper <= result.lower * (1 + 1e-8)
        assert result.status == "optimal" or weighting == "huge"
        assert result.status != "optimal" or result.lower == pytest.approx(best, rel=1e-9, abs=0)


def test_weights_too_close_for_floats_leave_a_gap_and_no_false_optimum():
    for seed in range(8):
        graph = gnp(30, 0.3, seed, "huge")
        result = run_method("formulation", graph, prove=[])
        assert result.lower <= alpha(graph) <= result.upper
        assert result.status == "finished" or result.lower == alpha(graph)


def test_the_nodal_bound_of_an_odd_wheel_is_exact_where_cliques_leave_a_gap():
    wheel = Graph(6, nx.wheel_graph(6).edges, weights=[2, 1, 1, 1, 1, 1])
    bounds = [run_method("formulation", wheel, cliques=name, relax=True).upper for name in ("none", "cut")]
    assert bounds == pytest.approx([2, 2.5])


def test_lifting_lowers_the_bound():
    graph = gnp(60, 0.5)
    plain, lifted = (
        run_method("formulation", graph, cliques="none", relax=True, lift=lift) for lift in (False, True)
    )
    assert lifted.upper < plain.upper
    assert lifted.stats["oracle_calls"] > plain.stats["oracle_calls"] == plain.stats["nodal_rows"]


def test_a_tight_collection_keeps_the_bound_and_pools_the_other_cliques():
    graph = gnp(60, 0.5)
    cover = run_method("formulation", graph, cliques="cover", relax=True)
    tight = run_method("formulation", graph, cliques="cover-tight", relax=True)
    assert tight.upper <= cover.upper + 1e-6
    assert 0 < tight.stats["user_cuts"] < cover.stats["rows"]


def test_separated_user_cuts_save_nodes():
    graph, recipe = gnp(60, 0.4), {"cliques": "none", "nodal": "full", "prove": "heuristic"}
    plain, pooled = (run_method("formulation", graph, **recipe, separate=flag) for flag in (False, True))
    assert plain.lower == pooled.lower == alpha(graph)
    assert pooled.stats["user_cuts"] > plain.stats["user_cuts"] == 0
    assert pooled.stats["nodes"] < plain.stats["nodes"]


def test_a_relaxation_out_of_time_says_so_and_keeps_a_true_bound():
    graph = gnp(40, 0.5)
    result = run_method("formulation", graph, cliques="none", relax=True, time_limit=0)
    assert result.status == "time_limit"
    assert result.upper >= alpha(graph)


def test_scip_stops_at_the_time_limit_with_both_bounds():
    result = run_method(
        "formulation", load_graph("hamming8-4").subgraph(range(250)), cliques="edges", time_limit=1
    )
    assert result.status == "time_limit"
    assert result.lower <= result.upper


def test_a_given_set_is_proven_or_beaten():
    cycle = load_graph(nx.cycle_graph(9))
    proven = run_method("formulation", cycle, prove="1, 3,5 7")
    assert (proven.status, proven.vertices) == ("optimal", [1, 3, 5, 7])
    assert run_method("formulation", cycle, prove=4).lower == 4


def test_the_set_to_prove_is_given_in_the_inputs_labels():
    result = raystab.solve(nx.cycle_graph("abcde"), "formulation", {"prove": "b,e"}, workers=1)
    assert (result.status, result.vertices) == ("optimal", ["b", "e"])


@pytest.mark.parametrize(
    ("given", "message"),
    [("0,1", "0 and 1 are adjacent"), ("0,9", "'9' is neither"), ("best", "'heuristic'")],
)
def test_a_bad_set_to_prove_is_named(given, message):
    with pytest.raises(InputError, match=message):
        run_method("formulation", load_graph(nx.cycle_graph(9)), prove=given)


def test_the_full_grid_of_settings_is_the_papers_14_models():
    grid = itertools.product(
        ("none", "cover", "cover-tight", "cut", "cut-tight"), ("full", "reduced"), (0, 1)
    )
    bound = [built_in("formulation").bind({"cliques": c, "nodal": n, "lift": bool(f)}) for c, n, f in grid]
    assert {Recipe(params["cliques"], params["nodal"], params["lift"]) for params in bound} == set(PAPER)
    assert len(PAPER) == 14


@pytest.mark.parametrize(("p", "collection"), [(0.05, "cover"), (0.3, "cut-tight"), (0.9, "none")])
def test_auto_follows_the_density(p, collection):
    assert run_method("formulation", gnp(50, p), relax=True).stats["collection"] == collection


@pytest.mark.usefixtures("ray_cluster")
def test_the_model_is_the_same_on_two_workers():
    def matrix(graph, context):
        rows = build(graph, context, Recipe("cover-tight", "full", True, oracle_nodes=3), share=1).rows
        return raystab.Result(stats={"workers": context.workers, "rows": [rows.matrix.toarray(), rows.rhs]})

    one, two = (raystab.solve(gnp(80, 0.6), matrix, workers=workers).stats for workers in (1, 2))
    assert (one["workers"], two["workers"]) == (1, 2)
    assert one["rows"] == two["rows"]


def test_equal_fractional_weights_do_not_let_a_tight_relaxation_prove_a_lighter_set():
    matching = Graph(1000, [(v, v + 1) for v in range(0, 1000, 2)], weights=[0.1] * 1000)
    result = run_method("formulation", matching, prove=list(range(0, 998, 2)))
    assert (result.status, len(result.vertices)) == ("optimal", 500)
