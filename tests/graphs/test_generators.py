import math

import networkx as nx
import numpy as np
import pytest

from raystab import InputError
from raystab.graphs._catalog import entries, find_construction
from raystab.graphs._generators import GENERATORS
from raystab.graphs._graph import digest_of
from raystab.graphs._load import load_graph
from tests.oracles import alpha, run_method

CONSTRUCTED = [entry for entry in entries() if find_construction(entry.name)]
gnp = GENERATORS["gnp"]


@pytest.mark.parametrize(
    "entry", [entry for entry in CONSTRUCTED if entry.file], ids=lambda entry: entry.name
)
def test_a_construction_gives_the_published_file_vertex_for_vertex(entry, dimacs):
    published, built = load_graph(dimacs / entry.file, complement=True), find_construction(entry.name)()
    assert digest_of(built) == digest_of(published)
    assert built.labels == published.labels


@pytest.mark.parametrize("entry", CONSTRUCTED, ids=lambda entry: entry.name)
def test_a_constructed_graph_needs_no_data_and_has_the_catalogs_size(entry, no_data):
    graph = load_graph(entry.name)
    assert (graph.name, graph.n, graph.m) == (entry.name, entry.n, entry.m)


@pytest.mark.parametrize(
    "entry", [entry for entry in CONSTRUCTED if entry.n <= 128], ids=lambda entry: entry.name
)
def test_a_small_constructed_graph_has_the_catalogs_stability_number(entry):
    assert run_method("exact", find_construction(entry.name)()).lower == entry.alpha


def deletions(word):
    return {word[:i] + word[i + 1 :] for i in range(len(word))}


def swaps(word):
    return {word} | {word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in range(len(word) - 1)}


OUTCOMES = {
    "1dc": deletions,
    "2dc": lambda word: set().union(*map(deletions, deletions(word))),
    "1tc": swaps,
    "1et": lambda word: swaps(word) | {word[-1] + word[1:-1] + word[0]},
    "1zc": lambda word: {word} | {word[:i] + "0" + word[i + 1 :] for i in range(len(word))},
}


@pytest.mark.parametrize("family", OUTCOMES)
def test_a_code_graph_joins_the_words_that_an_error_can_confuse(family):
    balls = [OUTCOMES[family](f"{value:06b}") for value in range(64)]
    expected = [[u, v] for u in range(64) for v in range(u + 1, 64) if balls[u] & balls[v]]
    assert GENERATORS[family](n=64).edges.tolist() == expected


@pytest.mark.parametrize(("p", "q"), [(5, 2), (8, 3), (11, 4), (6, 3), (4, 1)])
def test_webs_and_antiwebs_have_their_known_stability_numbers(p, q):
    assert alpha(GENERATORS["web"](p=p, q=q)) == q
    assert alpha(GENERATORS["antiweb"](p=p, q=q)) == p // q


@pytest.mark.parametrize("q", [5, 9, 13, 25, 49, 81, 101, 125])
def test_a_paley_graph_is_a_conference_graph(q):
    matrix = GENERATORS["paley"](q=q).to_numpy().astype(int)
    assert (matrix @ matrix + matrix == (q - 1) // 4 * (np.eye(q) + 1)).all()


def test_a_paley_graph_of_prime_order_is_that_of_networkx():
    expected = {tuple(sorted(edge)) for edge in nx.paley_graph(29).edges}
    assert set(map(tuple, GENERATORS["paley"](q=29).edges.tolist())) == expected


def test_a_seed_names_the_same_random_graph_for_ever():
    graph = gnp(n=150, p=0.1, seed=1)
    assert (graph.name, graph.m, digest_of(graph)[:16]) == ("gnp-150-0.1-1", 1097, "3f00f12f7ba77bfe")
    assert digest_of(gnp(n=150, p=0.1, seed=2)) != digest_of(graph)


@pytest.mark.parametrize("p", [0.03, 0.5, 0.97])
def test_each_pair_of_a_random_graph_is_an_edge_with_probability_p(p):
    runs = 600
    shares = sum(gnp(n=6, p=p, seed=seed).to_numpy().astype(int) for seed in range(runs)) / runs
    assert np.abs(shares[np.triu_indices(6, 1)] - p).max() < 4 * math.sqrt(p * (1 - p) / runs)


@pytest.mark.parametrize(("n", "p", "m"), [(0, 0.5, 0), (1, 1, 0), (9, 0, 0), (9, 1, 36), (9, 1e-300, 0)])
def test_random_graphs_at_the_extremes(n, p, m):
    assert gnp(n=n, p=p).m == m


def test_a_sparse_random_graph_may_have_a_million_vertices():
    assert gnp(n=10**6, p=4e-7).m == pytest.approx(200_000, rel=0.01)


@pytest.mark.parametrize(
    "name", ["gnp-20-0.25-3", "gnp-900-1e-05-0", "hamming7-3", "MANN_a135", "web8-3", "paley61", "1zc.1024"]
)
def test_a_generated_graph_is_found_again_by_its_name(name):
    assert load_graph(name).name == name


@pytest.mark.parametrize(
    ("family", "parameters", "cause"),
    [
        ("gnp", {"n": -1, "p": 0.5}, "n must be"),
        ("gnp", {"n": 2.5, "p": 0.5}, "n must be"),
        ("gnp", {"n": 5, "p": math.nan}, "p must be"),
        ("gnp", {"n": 5, "p": "half"}, "p must be"),
        ("gnp", {"n": 5, "p": 0.5, "seed": -1}, "seed must be"),
        ("gnp", {"n": 10**6, "p": 0.5}, "edges are more than the limit"),
        ("hamming", {"length": 40, "distance": 2}, "length must be"),
        ("johnson", {"length": 64, "weight": 32, "distance": 4}, "stops at 20,000"),
        ("keller", {"dimension": True}, "dimension must be"),
        ("mann", {"points": 10}, "one of 9, 15, 27, 45"),
        ("c-fat", {"n": 10, "c": 50}, "c must be"),
        ("web", {"p": 5, "q": 3}, "q must be"),
        ("paley", {"q": 21}, "prime power"),
        ("paley", {"q": 7}, "prime power"),
        ("1dc", {"n": 100}, "power of 2"),
    ],
)
def test_a_bad_parameter_is_named(family, parameters, cause):
    with pytest.raises(InputError, match=cause):
        GENERATORS[family](**parameters)
