import re
import shutil
import subprocess

import networkx as nx
import pytest

from raystab import Graph, InputError, InputWarning
from raystab.graphs._graph import digest_of
from raystab.graphs._load import load_graph
from raystab.graphs._write import write_graph
from tests.oracles import WEIGHTINGS, alpha, random_graph

PATH = Graph(4, [(0, 1), (1, 2)], weights=[2, 3, 0, 1])


@pytest.mark.parametrize(
    ("name", "weighting"),
    [
        *(("a.col", weighting) for weighting in WEIGHTINGS),
        *(("a.graph", weighting) for weighting in ("unit", "whole", "huge")),
        *((name, "unit") for name in ("a.g6", "a.g6.gz", "a.graph.bz2", "a.xz")),
    ],
)
def test_a_written_graph_is_read_back_unchanged(tmp_path, name, weighting):
    for seed in range(25):
        graph = random_graph(seed, 70 if seed % 5 == 0 else 8, weighting)
        write_graph(graph.complement(), tmp_path / name)
        assert digest_of(load_graph(tmp_path / name, complement=True)) == digest_of(graph)


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("dimacs", "p edge 4 2\nn 1 2\nn 2 3\nn 3 0\nn 4 1\ne 1 2\ne 2 3\n"),
        ("metis", "4 2 10\n2 2\n3 1 3\n0 2\n1\n"),
    ],
)
def test_a_named_format_overrides_the_extension(tmp_path, format, text):
    write_graph(PATH, tmp_path / "a.g6", format=format)
    assert (tmp_path / "a.g6").read_text() == text


@pytest.mark.parametrize("n", [0, 1, 5, 62, 63, 100])
def test_graph6_is_written_as_networkx_writes_it(tmp_path, n):
    source = nx.gnp_random_graph(n, 0.4, seed=n)
    write_graph(load_graph(source), tmp_path / "a.g6")
    assert (tmp_path / "a.g6").read_bytes() == nx.to_graph6_bytes(source, header=False)


def test_graph6_warns_that_it_loses_weights(tmp_path):
    with pytest.warns(InputWarning, match="weights"):
        write_graph(PATH, tmp_path / "a.g6")


@pytest.mark.skipif(not shutil.which("cliquer"), reason="Cliquer is not installed")
def test_cliquer_reads_our_dimacs(tmp_path):
    graph = random_graph(5, 20, "whole")
    write_graph(graph.complement(), tmp_path / "a.clq")
    output = subprocess.check_output(["cliquer", "-q", "-q", tmp_path / "a.clq"], text=True)
    assert int(re.search(r"weight=(\d+)", output)[1]) == alpha(graph)


@pytest.mark.parametrize(
    ("graph", "name", "cause"),
    [
        (Graph(1, weights=[0.5]), "a.graph", "only whole weights"),
        (PATH, "a.gml", "writes only"),
        (PATH, "a.s6", "writes only"),
        (PATH, "absent/a.col", "cannot write"),
        (Graph(10**6).complement(), "a.col", "more than the limit"),
        (nx.path_graph(2), "a.col", "takes a raystab.Graph"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, graph, name, cause):
    with pytest.raises(InputError, match=cause):
        write_graph(graph, tmp_path / name)
    assert not list(tmp_path.iterdir())
