import json
import shutil

import networkx as nx
import numpy as np
import polars as pl
import pytest

import raystab
from raystab import Result
from raystab.checker._arithmetic import is_semidefinite
from raystab.checker._search import violating_set
from raystab.trial._registry import BUILT_IN
from tests.commands import raystab as command
from tests.oracles import alpha
from tests.peers import networkx_alpha, sized_graph

OPTIONS = {
    "formulation": {"cliques": "none", "relax": True},
    "cg-strengthened": {"rounds": 1},
    "cg-closure": {"separation_limit": 0.1, "min_gain": 0.5},
    "branch-cut": {"root_only": True, "separators": "clique"},
    **{name: {"max_iterations": 300} for name in ("mkk", "mkk-plus", "lovasz-schrijver")},
}


def too_low(graph, context):
    return Result(upper=1)


@pytest.fixture(scope="module")
def swept(ray_cluster, tmp_path_factory):
    """Every method, on a graph with text labels and on a weighted one."""
    named = nx.relabel_nodes(raystab.load_graph("paley29").to_networkx(), "v{}".format)
    weighted = raystab.Graph(
        29, raystab.load_graph("paley29").edges, weights=np.linspace(1, 1.1, 29), name="weighted"
    )
    experiment = raystab.Experiment(
        graphs=[named, weighted], methods=[{name: OPTIONS.get(name, {})} for name in BUILT_IN]
    )
    raystab.run(experiment, out=(folder := tmp_path_factory.mktemp("swept")))
    return folder


@pytest.fixture
def folder(swept, tmp_path):
    return shutil.copytree(swept, tmp_path / "copy")


def edit_row(folder, method, change):
    journal = folder / "trials.jsonl"
    rows = list(map(json.loads, journal.read_text().splitlines()))
    row = next(row for row in rows if (row["graph"], row["method"]) == ("paley29", method))
    change(row)
    journal.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return row


def failures(folder):
    return dict(raystab.verify(folder).filter(verdict="failed").select("key", "reason").iter_rows())


def test_a_sweep_with_every_method_passes(swept):
    verdicts = raystab.verify(swept).with_columns(method=pl.col("label").str.split(" ").list.first())
    assert verdicts.height == 2 * len(BUILT_IN)
    unchecked = verdicts.filter(pl.col("verdict") != "verified")
    assert set(unchecked["verdict"]) == {"not checkable"}
    assert set(unchecked["method"]) <= {"best", "exact", "ellipsoid-branch", "branch-cut"}
    assert set(unchecked["reason"]) == {
        "the set is confirmed, but the bound rests on a search tree or reductions"
    }


@pytest.mark.parametrize(
    "method", ["clique-lp", "cg-closure", "theta", "ellipsoid", "mkk", "mkk-plus", "lovasz-schrijver"]
)
def test_a_lowered_bound_fails(folder, method):
    row = edit_row(folder, method, lambda row: row.update(upper=row["upper"] * (1 - 1e-6)))
    assert list(failures(folder)) == [row["key"]]


@pytest.mark.parametrize(
    ("method", "array", "change", "reason"),
    [
        ("clique-lp", "multipliers", lambda y: y // 2, "proves only"),
        ("clique-lp", "multipliers", lambda y: -y, "negative"),
        ("clique-lp", "indices", lambda indices: np.roll(indices, 1), ""),
        (
            "cg-strengthened",
            "rhs",
            lambda rhs: rhs - (rhs > 1) * (rhs // 3),
            "an inequality is false: the stable set",
        ),
        ("formulation", "rhs", lambda rhs: rhs - 1, "violates"),
        (
            "ellipsoid",
            "rhs",
            lambda rhs: rhs - (rhs > 1) * (rhs // 2),
            "an inequality is false: the stable set",
        ),
        ("ellipsoid", "ellipsoid0_matrix", lambda a: 2 * a - np.eye(len(a)), "not convex"),
        ("theta", "matrix", lambda matrix: matrix / 2, "too small off the edges"),
        ("theta", "roots", lambda roots: np.full(len(roots), 16, np.int8), "too small off the edges"),
        ("mkk", "exponent", lambda exponent: exponent + 10**12, "unit is wrong"),
        ("theta", "roots", lambda roots: roots / 2, "proves only"),
        ("mkk", "products_data", lambda values: values / 2, "proves only"),
        ("mkk", "rows_data", lambda values: np.where(values < 0, -2, values), "negative for a stable set"),
        ("mkk", "order", lambda order: order * 0, "no partition"),
        ("mkk", "products_indices", lambda indices: indices + 10**6, "damaged"),
    ],
)
def test_a_changed_multiplier_or_cut_fails(folder, method, array, change, reason):
    row = edit_row(folder, method, lambda row: None)
    with np.load(path := folder / row["certificate"]) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {array: change(arrays[array])})
    [(key, said)] = failures(folder).items()
    assert key == row["key"]
    assert reason in said


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"vertices": ["v1", "v2", "v3", "v4"]}, "not stable"),
        ({"vertices": ["v1"] * 4}, "twice"),
        ({"vertices": ["nobody"]}, "lacks"),
        ({"lower": 5, "upper": 5}, "weighs 4, not 5"),
        ({"upper": 6}, "do not meet"),
        ({"upper": "4"}, "field 'upper' is damaged"),
    ],
)
def test_a_changed_set_fails(folder, change, reason):
    row = edit_row(folder, "exact", lambda row: row.update(change))
    assert reason in failures(folder)[row["key"]]


def test_a_changed_graph_or_a_lost_certificate_fails(folder):
    row = edit_row(folder, "theta", lambda row: None)
    (folder / row["certificate"]).write_bytes(b"PK")
    assert "cannot read certificates/" in failures(folder)[row["key"]]
    with np.load(path := folder / f"graphs/{row['graph_digest']}.npz") as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"edges": arrays["edges"][1:]})
    assert len(failures(folder)) == len(BUILT_IN)


def test_no_time_for_a_search_is_not_a_failure(swept):
    [row] = (
        raystab.verify(swept, time_limit=1e-9)
        .filter(graph="paley29", label="cg-strengthened rounds=1")
        .to_dicts()
    )
    assert row["verdict"] == "not checkable"
    assert "the time ran out" in row["reason"]


def test_a_bound_below_another_rows_set_fails_the_command(ray_cluster, swept, tmp_path):
    raystab.run(raystab.Experiment(graphs="paley13", methods=["exact", too_low]), out=tmp_path)
    done = command("verify", tmp_path)
    assert done.returncode == 1
    assert "too_low: the upper bound is below the set of weight 3 from exact" in done.stdout
    assert command("verify", swept).returncode == 0
    assert command("verify", tmp_path / "nothing").returncode == 2


def test_the_checkers_search_is_exact():
    for seed in range(120):
        small = seed % 10 > 0
        graph = sized_graph(
            seed, 13 if small else 60 + seed, 0.3 if small else 0.7, ["unit", "whole", "ties"][seed % 3]
        )
        best = alpha(graph) if small else networkx_alpha(graph)
        assert violating_set(graph.to_numpy(), graph.weights, best, np.inf) is None
        found = violating_set(graph.to_numpy(), graph.weights, best - 1, np.inf)
        assert graph.is_stable(found)
        assert graph.weights[found].sum() == best


def test_a_matrix_that_is_barely_indefinite_is_not_confirmed():
    ones = np.ones((30, 30))
    assert is_semidefinite(ones + 1e-9 * np.eye(30))
    assert not is_semidefinite(ones - 1e-15 * np.eye(30))
