"""Small random graphs, written by other libraries in every shape that raystab reads.

Each must come back as it was, or else with a message that names the other reading.
"""

import csv
import io
import json
import os
import random
import re
import tarfile
import warnings
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import raystab

RUNS = int(os.environ.get("RAYSTAB_FUZZ_RUNS", "250")) // 10
NAMES_THE_DOUBT = re.compile(r"--format|: if (it|this|they|a line)|was read as|were read as")
LABELS = {
    "from 0": lambda v: v,
    "from 1": lambda v: v + 1,
    "sparse": lambda v: 7 * v + 10,
    "letters": lambda v: "abcdefghijklmnopqrstuvwxyz"[v],
    "words": lambda v: f"town{v}",
}
SHAPES = {}


def shape(keeps="all"):
    """A writer `(graph, rng) -> content`. It keeps "all", the vertices' "order" or the "edges" alone."""
    return lambda write: SHAPES.setdefault(write.__name__, (write, keeps))


def bits(graph):
    return nx.to_numpy_array(graph, dtype=int)


def table(rows, rng, **options):
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t"), **options).writerows(rows)
    return text.getvalue()


def written(write, graph):
    write(graph, stream := io.BytesIO())
    return stream.getvalue()


@shape("order")
def numpy_matrix(graph, rng):
    style = {"fmt": rng.choice(["%d", "%.1f", "%.18e"]), "delimiter": rng.choice(" ,;\t")}
    np.savetxt(stream := io.BytesIO(), bits(graph), **style)
    return stream.getvalue()


@shape("order")
def numpy_matrix_of_reals(graph, rng):
    values = np.triu(np.random.default_rng(rng.randrange(99)).uniform(0.1, 0.9, (len(graph),) * 2))
    np.savetxt(stream := io.BytesIO(), bits(graph) * (values + values.T), fmt="%.3f", delimiter=",")
    return stream.getvalue()


@shape("order")
def polars_matrix_without_names(graph, rng):
    frame = pl.DataFrame(bits(graph).astype(rng.choice([int, bool, float])))
    return frame.write_csv(include_header=False, separator=rng.choice(",;\t"))


@shape()
def polars_matrix_with_a_header(graph, rng):
    matrix = bits(graph).astype(rng.choice([int, bool, float]))
    return pl.DataFrame(matrix, schema=list(map(str, graph)), orient="row").write_csv()


@shape()
def pandas_matrix(graph, rng):
    frame = pd.DataFrame(bits(graph).astype(rng.choice([int, bool, float])), list(graph), list(graph))
    return frame.to_csv(sep=rng.choice(",;\t"), index_label=rng.choice([None, "name"]))


@shape()
def spreadsheet_matrix(graph, rng):
    no, yes = rng.choice([("", 1), ("", "x"), ("FALSE", "TRUE"), (0, 1)])
    rows = [[u, *(yes if graph.has_edge(u, v) else no for v in graph)] for u in graph]
    return table([["", *graph], *rows], rng)


@shape()
def r_matrix(graph, rng):
    """`write.table` has no cell above the rows' names."""
    rows = [[str(u), *row] for u, row in zip(graph, bits(graph).tolist(), strict=True)]
    csv.writer(text := io.StringIO(), delimiter=" ", quoting=csv.QUOTE_NONNUMERIC).writerows(
        [list(map(str, graph)), *rows]
    )
    return text.getvalue()


@shape()
def networkx_lists(graph, rng):
    return written(rng.choice([nx.write_adjlist, nx.write_multiline_adjlist]), graph)


@shape()
def networkx_lists_without_comments(graph, rng):
    return "\n".join(nx.generate_adjlist(graph))


@shape()
def bare_lists(graph, rng):
    return table([[v, *graph[v]] for v in graph], rng).replace("\t", rng.choice("\t "))


@shape()
def marked_lists(graph, rng):
    mark, separator = rng.choice([": ", " -> ", " : "]), rng.choice([" ", ", ", ","])
    return "".join(f"{v}{mark}{separator.join(map(str, graph[v]))}\n" for v in graph)


@shape("order")
def counts_on_two_lines(graph, rng):
    first = rng.choice([0, 1]) if graph.degree(next(iter(graph))) else 1
    edges = nx.convert_node_labels_to_integers(graph, first).edges
    return f"{len(graph)}\n{len(edges)}\n" + "".join(f"{u} {v}\n" for u, v in edges)


@shape("edges")
def csv_with_line_breaks(graph, rng):
    notes = ["plain", 'met twice,\n"once" abroad', "1,2\n3,4", "\n"]
    return table([["source", "target", "note"], *([u, v, rng.choice(notes)] for u, v in graph.edges)], rng)


@shape("edges")
def edges_with_a_value(graph, rng):
    return table([[u, v, rng.choice([1, 2, 3, 2.5])] for u, v in graph.edges], rng)


@shape("edges")
def networkx_edges(graph, rng):
    return "\n".join(nx.generate_edgelist(graph, data=rng.random() < 0.5))


@shape()
def json_of_networkx(graph, rng):
    forms = [nx.node_link_data, nx.adjacency_data, nx.to_dict_of_lists]
    with warnings.catch_warnings(action="ignore"):
        return json.dumps(rng.choice(forms)(graph), indent=rng.choice([None, 2]))


@shape()
def dot(graph, rng):
    lines = [*(f'"{v}";' for v in graph), *(f'{u} -- {v} [color="red"]' for u, v in graph.edges)]
    return "strict graph {\n" + rng.choice(["\n", " "]).join(lines) + "\n}\n"


@shape()
def pajek(graph, rng):
    return written(nx.write_pajek, graph)


@shape()
def gexf(graph, rng):
    return written(nx.write_gexf, graph)


@shape()
def archive(graph, rng):
    files, packed = {"net/README.txt": b"1 2\n", "net/net.gml": written(nx.write_gml, graph)}, io.BytesIO()
    if rng.random() < 0.5:
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as opened:
            for name, data in files.items():
                opened.writestr(name, data)
    else:
        with tarfile.open(fileobj=packed, mode=rng.choice(["w", "w:gz", "w:bz2", "w:xz"])) as opened:
            for name, data in files.items():
                (entry := tarfile.TarInfo(name)).size = len(data)
                opened.addfile(entry, io.BytesIO(data))
    return packed.getvalue()


def random_graph(rng, sizes):
    graph = nx.gnp_random_graph(rng.choice(sizes), rng.choice([0.2, 0.5, 0.9]), seed=rng.randrange(10**6))
    graph.add_edge(*rng.sample(list(graph), 2))
    return nx.relabel_nodes(graph, rng.choice(list(LABELS.values())))


def contents(labels, edges, keeps):
    names = {label: place if keeps == "order" else str(label) for place, label in enumerate(labels)}
    return set() if keeps == "edges" else set(names.values()), {
        frozenset((names[u], names[v])) for u, v in edges
    }


def read_back(path, graph, keeps):
    """Whether the file gives the graph, and what was said about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read = raystab.load_graph(path)
        except raystab.InputError as error:
            return False, str(error)
    found = contents(read.labels, read.to_networkx().edges, keeps)
    return found == contents(graph, graph.edges, keeps), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("name", SHAPES)
def test_a_tiny_graph_comes_back_or_the_doubt_is_named(name, saved):
    (write, keeps), rng = SHAPES[name], random.Random(name)
    for _ in range(RUNS):
        graph = random_graph(rng, range(2, 7))
        same, said = read_back(saved(content := write(graph, rng)), graph, keeps)
        assert same or NAMES_THE_DOUBT.search(said), (content, said)


@pytest.mark.parametrize("name", SHAPES)
def test_a_graph_of_ten_vertices_or_more_comes_back(name, saved):
    (write, keeps), rng = SHAPES[name], random.Random(name)
    for _ in range(RUNS):
        graph = random_graph(rng, range(10, 26))
        same, said = read_back(saved(content := write(graph, rng)), graph, keeps)
        assert same, (content, said)
