"""Proofs of search and of reductions: true ones pass, and no false bound does."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

import raystab
from raystab import Context, Graph
from raystab._core import proof_log
from raystab._core.checkpoint import Checkpoint
from raystab._core.context import services
from raystab._core.deadline import Deadline
from raystab._core.proof_log import ProofLog
from raystab.checker import _linear, _search
from raystab.checker._arithmetic import Refuted, Undecided
from raystab.checker._certificates import check_certificate
from raystab.checker._reductions import replay_reductions
from raystab.engines import _bitset_tree, _dispatcher, _logged_search, _open_nodes, _portfolio
from raystab.graphs._graph import adjacency_of
from raystab.question._answer import Restriction
from raystab.relaxations._sdp_tree import expansion
from raystab.solvers._exact import tree
from raystab.solvers._exact.frontier import peel
from raystab.solvers._exact.search import search
from raystab.solvers._reductions.reduction import Reduction
from raystab.trial._execute import execute
from raystab.trial._registry import built_in
from tests.engines.workers import DisorderlyWorkers
from tests.oracles import WEIGHTINGS, alpha, certified, random_graph
from tests.peers import planted_cover, sized_graph, union


def check(graph, certificate, upper):
    check_certificate(
        graph, {name: np.asarray(part) for name, part in certificate.items()}, Fraction(upper), 5
    )


def proven(graph, context, **params):
    method = built_in("exact")
    result = execute(
        Restriction(graph), method, method.bind({"proof": True, **params}), context, lambda _: None
    )
    check(graph, result._certificate, result.upper)
    return result


def optimum(graph):
    return search(graph.to_numpy(), graph.weights).upper


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_a_proof_gives_the_optimum_of_a_small_graph(weighting):
    for seed in range(100):
        graph = random_graph(seed, 15, weighting)
        result = certified("exact", graph, proof=True)
        assert (result.status, result.lower) == ("optimal", pytest.approx(alpha(graph), rel=1e-12))


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole", "huge"])
def test_a_proof_holds_for_the_optimum_and_no_less(weighting):
    for seed, (n, density) in enumerate([(60, 0.5), (130, 0.3), (300, 0.7), (90, 0.08), (150, 0.035)] * 2):
        graph = sized_graph(seed, n, density, weighting)
        result = proven(graph, Context())
        assert result.upper == result.lower == optimum(graph)
        with pytest.raises(Refuted):
            check(graph, result._certificate, result.upper - 1)


@pytest.mark.parametrize("weighting", ["unit", "ties", "whole"])
def test_the_checker_rebuilds_what_every_rule_leaves(weighting):
    rules = set()
    for seed in range(200):
        graph = sized_graph(seed, 70, 0.03 + seed % 12 / 150, weighting)
        if seed % 3 == 0:  # Twins, and a dense crown.
            twins = [(70, v) for v in graph.neighbors(0)]
            crown = [(71 + a, b) for a in range(60) for b in range(1, 55) if (a + b) % 13]
            graph = Graph(131, [*graph.edges, *twins, *crown], weights=np.resize(graph.weights, 131))
        reduction = Reduction(
            adjacency_of(graph), graph.weights, Deadline(), explained=True, bold=seed % 2 > 0
        )
        steps = reduction.explain().tolist()
        left, banked = replay_reductions(graph, graph.weights.tolist(), steps)
        assert (banked, left.weights.tolist()) == (reduction.banked, reduction.weights.tolist())
        assert np.array_equal(left.edges, reduction.adjacency.edges())
        while steps:
            rules.add(steps[0])
            del steps[: 2 + steps[1]]
    assert rules == set(range(1, 7))


@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_the_bound_of_a_stopped_search_is_proven(weighting):
    graph = sized_graph(0, 300, 0.15, weighting)
    for limit in (1, 100, 20_000):
        result = proven(graph, Context(), node_limit=limit)
        assert result.lower < result.upper < graph.weights.sum() / 2


def test_a_proof_goes_on_across_workers_and_checkpoints(monkeypatch):
    monkeypatch.setattr(_dispatcher, "TRIP_WORK", 0)
    monkeypatch.setattr(_portfolio, "_KEPT_FROM", 0)
    monkeypatch.setattr(tree, "_STEP_BYTES", 1000)
    graph, saved = sized_graph(1, 170, 0.25), b""
    for runs in range(1, 100):
        context, pieces = Context(), []
        context.workers, services(context).workers = 5, DisorderlyWorkers(runs)
        services(context).checkpoint = Checkpoint(save=pieces.append, saved=saved)
        result = proven(graph, context, node_limit=1000 * runs)
        services(context).checkpoint.flush()
        saved = pieces[-1].data
        if result.status == "optimal":
            break
    assert (result.upper, runs > 2) == (optimum(graph), True)


@pytest.mark.parametrize("workers", [2, 40])
@pytest.mark.parametrize("weights", [None, np.arange(150) % 9 + 1], ids=type)
def test_subtrees_that_are_split_for_many_workers_are_proven(weights, workers, monkeypatch):
    monkeypatch.setattr(_dispatcher, "TRIP_WORK", 0)
    monkeypatch.setattr(_bitset_tree, "_PEELING_WORK", 0)
    monkeypatch.setattr(_open_nodes, "TASK_COST", 1000)
    peeled = []
    monkeypatch.setattr(_bitset_tree, "peel", lambda *given: peeled.append(given) or peel(*given))
    graph, context = raystab.load_graph("gnp-150-0.25-1", weights=weights), Context()
    context.workers, services(context).workers = workers, DisorderlyWorkers(0, workers)
    assert proven(graph, context).upper == optimum(graph)
    assert len(peeled) > workers


@pytest.mark.parametrize("is_lost", [False, True])
def test_a_proof_that_leaves_the_trial_is_put_together_from_its_file(is_lost, monkeypatch):
    """Two components go on from a checkpoint. If the file is cut short, a search starts again."""
    monkeypatch.setattr(proof_log, "_KEPT_BYTES", 3000)
    monkeypatch.setattr(_portfolio, "_KEPT_FROM", 0)
    graph, file, pieces = union([sized_graph(seed, 150, 0.25) for seed in range(2)]), bytearray(), []
    method = built_in("exact")
    for limit in (4000, None):
        del file[len(file) - is_lost :]
        trial = services(context := Context())
        trial.proof_log = ProofLog(lambda piece: file.extend(piece.data), len(file))
        trial.checkpoint = Checkpoint(save=pieces.append, saved=pieces[-1].data if pieces else b"")
        params = method.bind({"proof": True, "node_limit": limit})
        result = execute(Restriction(graph), method, params, context, lambda _: None)
        trial.checkpoint.flush()
        parts = result._certificate["proofs"].parts
        whole = b"".join(file[part.start : part.stop] if isinstance(part, range) else part for part in parts)
        check(graph, result._certificate | {"proofs": np.frombuffer(whole, np.uint8)}, result.upper)
        assert result.status == ("finished" if limit else "optimal")


def test_a_search_that_starts_again_clique_by_clique_is_proven():
    result = proven(planted_cover(30, 12, 0.17), Context())
    assert (result.upper, result.stats["cover_orders"]) == (30, 1)


def test_a_proof_at_its_limit_ends_the_search_and_says_so(monkeypatch):
    monkeypatch.setattr(_logged_search, "MOST_LOGGED_BYTES", 100_000)
    with pytest.warns(raystab.InputWarning, match="the proof is at its limit"):
        result = proven(sized_graph(0, 300, 0.1), Context())
    assert (result.status, result.stats["proof_limit_reached"]) == ("memory_limit", True)


def test_the_proofs_of_several_components_stand_side_by_side():
    graph = union([sized_graph(seed, 60, 0.3, "whole") for seed in range(4)])
    result = proven(graph.subgraph(np.random.default_rng(0).permutation(graph.n)), Context())
    assert (result.status, result.stats["components"]) == ("optimal", 4)


LOGGING = {
    "cg-strengthened": {"rounds": 3},
    "formulation": {"cliques": "none", "relax": True, "lift": True},
    "branch-cut": {"root_only": True, "separators": "all"},
    "sdp-branch": {},
}


@pytest.mark.parametrize("method", LOGGING)
@pytest.mark.parametrize("weighting", ["unit", "whole"])
def test_with_proofs_the_checker_never_searches(method, weighting, monkeypatch):
    def refuse(*_):
        raise AssertionError("the checker searches")

    monkeypatch.setattr(_linear, "violating_set", refuse)
    monkeypatch.setattr(_search, "violating_set", refuse)
    monkeypatch.setattr(expansion, "_SEARCHED_VERTICES", 90)
    monkeypatch.setattr(expansion, "_SEARCHED_RATIO", 1)
    graph = sized_graph(2, *((130, 0.5) if method == "sdp-branch" else (56, 0.45)), weighting)
    result = certified(method, graph, proof=True, **LOGGING[method])
    assert result.stats["oracle_nodes"] > 0
    assert result.stats["oracle_support"] <= graph.n
    assert 0 < result.stats["oracle_share"] <= 1


@pytest.mark.parametrize("weighting", ["unit", "signed", "whole", "fractional"])
def test_a_certificate_passes_through_reductions(weighting):
    core = sized_graph(0, 70, 0.25, weighting)
    graph = Graph(74, [*core.edges, (70, 0), (71, 70), (72, 5), (72, 6)], weights=np.resize(core.weights, 74))
    result = certified("branch-cut", graph, root_only=True, separators="clique")
    assert result._certificate["kind"] == "reduced"
    with pytest.raises(Refuted):
        check(graph, result._certificate, 0.99 * result.upper - 1)


def damaged(certificate, rng):
    """With a few numbers of one array changed, dropped or repeated."""
    arrays = {name: np.array(part) for name, part in certificate.items()}
    names = [name for name, array in arrays.items() if array.size and array.dtype.kind in "iuf"]
    sizes = np.log([1 + arrays[name].size for name in names])
    array = arrays[name := rng.choice(names, p=sizes / sizes.sum())]
    flat, kind = array.reshape(-1), rng.integers(5)
    places = rng.integers(len(flat), size=rng.integers(1, 4))
    if kind == 0:
        flat[places] = flat[rng.integers(len(flat), size=len(places))]
    elif kind in (1, 2):
        flat[places] = flat[places] // 2 if kind == 1 else flat[places] - np.ones(1, flat.dtype)
    elif array.ndim == 1:
        arrays[name] = np.delete(array, places) if kind == 3 else np.insert(array, places, array[places])
    return arrays


def test_no_damage_makes_a_false_bound_pass():
    rng, tried = np.random.default_rng(0), 0
    methods = [("exact", {"proof": True})] * 4 + [
        (name, {"proof": True, **LOGGING[name]}) for name in LOGGING
    ]
    for seed, (method, params) in enumerate([*methods, ("theta", {}), ("clique-lp", {})] * 2):
        graph = sized_graph(seed, 36, (0.12, 0.2, 0.3, 0.45)[seed % 4], "ties" if seed // 10 else "unit")
        certificate, false_bound = certified(method, graph, **params)._certificate, optimum(graph) - 1
        for _ in range(75):
            with pytest.raises((Refuted, Undecided)):
                check(graph, damaged(certificate, rng), false_bound)
            tried += 1
    assert tried == 1500


def test_a_proof_for_a_graph_with_one_more_edge_passes_only_where_it_is_true():
    """Such a proof is sound in all but the steps that use that edge, which no random damage achieves."""
    refuted = 0
    for seed in range(60):
        graph = sized_graph(seed, 30, 0.12 + seed % 5 / 12, ("unit", "ties", "whole")[seed % 3])
        result = proven(graph, Context())
        for edge in range(0, graph.m, 5):
            fewer = Graph(graph.n, np.delete(graph.edges, edge, axis=0), weights=graph.weights)
            refuted += optimum(fewer) > result.upper
            with suppress(Refuted):
                check(fewer, result._certificate, result.upper)
                assert optimum(fewer) <= result.upper
    assert refuted > 40


def test_reductions_cannot_raise_the_weights_to_where_they_are_rounded():
    weights = [1, 2**61 + 200]
    inner = {
        "inner_kind": "reduced",
        "inner_weights": [1] * 5,
        "inner_unit": [1, 61],
        "inner_steps": [2, 1, 0],
    }
    outer = {"kind": "reduced", "weights": weights, "unit": [1, 0], "steps": [3, 7, 0, 1, 1, 1, 1, 1, 1]}
    with pytest.raises(Refuted, match="too large"):
        check(Graph(2, [(0, 1)], weights=weights), outer | inner, 2**61 + 1)
