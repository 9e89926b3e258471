"""Forced vertices, vertex covers, starts and solution files."""

import itertools
import json
import random

import networkx as nx
import pytest

import raystab
from raystab import InputError, InputWarning, Result, solve
from raystab.trial._registry import BUILT_IN
from tests.commands import raystab as command

SQUARE = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("d", "e")]
PACE = "c a path\np td 4 3\n1 2\n2 3\n3 4\n"


def stable_sets(network):
    subsets = (
        set(each) for size in range(len(network) + 1) for each in itertools.combinations(network, size)
    )
    return [each for each in subsets if not network.subgraph(each).size()]


def posed(rng):
    """A small graph with labels and weights of any sign, its stable sets, and forced vertices that agree."""
    network = nx.relabel_nodes(nx.gnp_random_graph(9, 0.3, rng.randrange(999)), lambda v: f"v{v}")
    unit = rng.choice([1, 0.1])
    weights = {v: unit * rng.randint(-2, 9) for v in network}
    sets = stable_sets(network)
    inside = set(list(sorted(rng.choice(sets)))[: rng.randrange(3)])  # noqa: C413
    outside = set(rng.sample(sorted(set(network) - inside), rng.randrange(3)))
    return network, weights, [each for each in sets if inside <= each and not outside & each], inside, outside


@pytest.mark.parametrize("method", BUILT_IN)
def test_every_method_answers_as_brute_force_does(method):
    rng = random.Random(method)
    for _ in range(6):
        network, weights, allowed, inside, outside = posed(rng)
        best, total = max(sum(map(weights.get, each)) for each in allowed), sum(weights.values())
        start, cover = rng.choice(allowed), rng.random() < 0.5
        asked = {"include": inside, "exclude": outside, "start": start}
        if cover:
            asked = {"include": outside, "exclude": inside, "start": set(network) - start}
        result = solve(
            network, method, weights=weights, vertex_cover=cover, workers=1, time_limit=0.3, **asked
        )
        assert set(result.vertices) in allowed
        assert sum(map(weights.get, start)) - 1e-9 <= result.lower <= best + 1e-9
        assert result.upper is None or result.upper >= best - 1e-9
        assert result.status != "optimal" or result.lower == pytest.approx(best)
        assert method != "exact" or result.status == "optimal"
        if cover:
            assert set(result.cover) == set(network) - set(result.vertices)
            assert result.cover_upper == pytest.approx(total - result.lower)
            assert result.upper is None or result.cover_lower == pytest.approx(total - result.upper)


def test_forced_vertices_in_a_complement_are_about_the_clique():
    assert solve(SQUARE, complement=True, include="e").vertices == ["d", "e"]


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"include": "a,b"}, "'a' and 'b' cannot both be included"),
        ({"exclude": ["a", "b"], "vertex_cover": True}, "'a' and 'b' cannot both be excluded"),
        ({"include": "a", "exclude": "c a"}, "'a' is both included and excluded"),
        ({"exclude": "z"}, "exclude: the graph has no vertex 'z'"),
        ({"start": ["a", "b"]}, "no stable set: 'a' and 'b' are adjacent"),
        ({"start": ["a"], "vertex_cover": True}, "no vertex cover"),
        ({"start": "absent.sol"}, "cannot read absent.sol"),
        ({"solution": "absent/best.sol"}, "there is no folder"),
        ({"solution": "."}, "no regular file"),
    ],
)
def test_what_cannot_be_answered_is_refused(asked, cause):
    with pytest.raises(InputError, match=cause):
        solve(SQUARE, **asked)


def test_a_start_yields_to_the_forced_vertices():
    with pytest.warns(InputWarning, match="changed in 3 vertices"):
        assert solve(SQUARE, "theta", start=["a", "c", "e"], include="b").vertices == ["b", "e"]


def test_a_start_refutes_a_false_claim_of_an_optimum():
    with pytest.raises(raystab.RunError, match="below a stable set of weight 3"):
        solve(SQUARE, lambda graph, context: Result(vertices=[0], status="optimal"), start=["a", "c", "e"])


@pytest.mark.parametrize("method", ["exact", "heuristic", "branch-cut"])
def test_a_search_goes_on_from_its_start(method):
    """The planted set lacks one vertex, which a search finds only if it starts there."""
    network, planted = nx.gnp_random_graph(600, 0.5, seed=1), range(0, 600, 40)
    network.remove_edges_from(itertools.combinations(planted, 2))
    assert solve(network, method, start=planted[1:], time_limit=0.5, workers=1).lower == len(planted)


@pytest.mark.parametrize(
    "text",
    [
        "a\nc\ne\n",
        "a, c, e",
        "# mine\r\na c e\r\n",
        "vertex\ne\nc\na",
        "1\n0\n1\n0\n1\n",
        '{"vertices": ["a","c","e"]}',
    ],
)
def test_a_start_file_may_have_many_forms(tmp_path, text):
    (tmp_path / "start").write_text(text)
    assert solve(SQUARE, "clique-lp", start=tmp_path / "start").vertices == ["a", "c", "e"]


def test_the_solution_is_written_at_each_improvement_and_read_back(tmp_path):
    path, seen = tmp_path / "best.sol", []

    def climb(graph, context):
        for vertices in ([0], [0, 2], [1]):
            context.report(vertices=vertices)
            seen.append(path.read_text())
        return Result()

    pairs = [("New York", "#2"), ("#2", "two\nlines")]
    solve(pairs, climb, solution=path)
    assert seen == ["New York\n", *['New York\n"two\\nlines"\n'] * 2]
    assert solve(pairs, "theta", start=path).vertices == ["New York", "two\nlines"]
    assert list(tmp_path.iterdir()) == [path]


def test_the_command_writes_and_reads_pace_solutions(tmp_path):
    (tmp_path / "path.gr").write_text(PACE)
    (tmp_path / "weights.txt").write_text("5\n1\n2\n7\n")
    options = "solve", "path.gr", "--vertex-cover", "--weights", "weights.txt"
    result = json.loads(command(*options, "--solution", "a.sol", "--json", cwd=tmp_path).stdout)
    assert [result[name] for name in ("lower", "cover", "cover_lower", "cover_upper")] == [12, [2, 3], 3, 3]
    assert (tmp_path / "a.sol").read_text() == "s vc 4 2\n2\n3\n"
    text = command(*options, "--method", "theta", "--start", "a.sol", "--include", "1", cwd=tmp_path).stdout
    assert "upper    8\n" in text
    assert "cover    1 2 3\n" in text
    with pytest.raises(InputError, match="would overwrite"):
        solve(tmp_path / "path.gr", solution=tmp_path / "path.gr")


def test_an_experiment_takes_the_same_options_and_verifies(tmp_path, ray_cluster):
    (tmp_path / "ring.csv").write_text("".join(f"{u},{v}\n" for u, v in nx.cycle_graph("abcdefg").edges))
    (tmp_path / "costs.csv").write_text("".join(f"{v},{w}.5\n" for w, v in enumerate("abcdefg")))
    (tmp_path / "sweep.yaml").write_text(
        "methods: [exact, clique-lp, theta]\ngraphs:\n"
        "- {path: ring.csv, weights: costs.csv, vertex_cover: true, include: [f, g], exclude: a,"
        " solution: '{graph}.sol'}\n- {paley: {q: 13}, include: 1, start: [1]}\n- paley13"
    )
    frame = raystab.run(tmp_path / "sweep.yaml", out=tmp_path / "out", progress=False)
    exact = frame.filter(method="exact")
    assert exact["graph"].to_list() == ["ring-forced", "paley13-forced", "paley13"]
    assert exact.select("cover", "cover_upper").rows()[::2] == [(["b", "g", "d", "f"], 17), (None, None)]
    (tmp_path / "ring.sol").unlink()
    raystab.run(tmp_path / "sweep.yaml", out=tmp_path / "out", progress=False)
    assert (tmp_path / "ring.sol").read_text().split() == ["b", "g", "d", "f"]
    assert raystab.verify(tmp_path / "out")["verdict"].to_list() == ["not checkable", *["verified"] * 2] * 3
    journal = tmp_path / "out/trials.jsonl"
    journal.write_text(journal.read_text().replace('"cover_upper":17.0', '"cover_upper":16.0'))
    assert "cover_upper does not follow" in raystab.verify(tmp_path / "out")["reason"][0]


@pytest.mark.parametrize("method", ["exact", "clique-lp"])
@pytest.mark.parametrize("heavy", [1e12, 1e19])
def test_a_heavy_vertex_does_not_make_a_light_cover_optimal(method, heavy):
    graph = raystab.Graph(3, [(0, 1)], weights=[1.5, 2.5, heavy])
    result = solve(graph, method, vertex_cover=True, start=[1])
    assert 0 <= result.cover_lower <= 1.5
    assert result.status != "optimal" or result.cover == [0]


def test_a_solution_that_cannot_be_written_costs_no_result(tmp_path):
    def vandal(graph, context):
        (tmp_path / "gone").rmdir()
        return Result(vertices=[0])

    (tmp_path / "gone").mkdir()
    with pytest.warns(InputWarning, match="cannot write"):
        assert solve(SQUARE, vandal, solution=tmp_path / "gone/best").vertices == ["a"]
