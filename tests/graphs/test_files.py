"""What holds for every format: packing, encodings, line ends, extensions and limits."""

import bz2
import gzip
import lzma
import os
import pickle
import threading
from pathlib import Path

import numpy as np
import pytest

from raystab import InputError
from raystab.graphs import _limits
from raystab.graphs._formats import _lines
from raystab.graphs._formats._registry import graph_name
from raystab.graphs._load import load_graph, read_source
from raystab.graphs._text import decode_text
from tests.graphs.samples import DIMACS, EDGES, TEXTS, binary, labelled, numbered
from tests.oracles import random_graph

SAVINGS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be without mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "latin-1": lambda text: text.replace("a square", "un carré\x85").encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bare cr": lambda text: text.replace("\n", "\r").encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "trailing blanks": lambda text: text.replace("\n", " \t\n").encode(),
    "indented": lambda text: ("  " + text.replace("\n", "\n  ")).encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("format", TEXTS)
def test_a_file_gives_the_same_graph_however_it_was_saved(read, format, saving):
    graph = read(SAVINGS[saving](TEXTS[format]))
    assert numbered(graph) == EDGES
    assert graph.n == (5 if format in ("edgelist", "csv") else 6)


@pytest.mark.parametrize("extension", ["txt", "col", "graph", "mtx", "csv", "g6", "gml", "xml", "gz", "b"])
@pytest.mark.parametrize("format", TEXTS)
def test_a_wrong_extension_does_not_matter(read, format, extension):
    assert numbered(read(TEXTS[format], f"sample.{extension}")) == EDGES


@pytest.mark.parametrize("format", TEXTS)
def test_each_format_can_be_named(read, format):
    assert numbered(read(TEXTS[format], format=format)) == EDGES


@pytest.mark.parametrize("format", TEXTS)
def test_the_size_of_the_blocks_does_not_matter(read, monkeypatch, format):
    monkeypatch.setattr(_lines, "_BLOCK", 3)
    assert numbered(read(TEXTS[format])) == EDGES


@pytest.mark.parametrize("format", sorted(set(TEXTS) - {"gml", "graphml"}))
def test_a_title_is_skipped_with_a_warning(read, format):
    graph = read("Roads of the old town\n" + TEXTS[format], warns="skipped")
    assert numbered(graph) == EDGES


def bare_forms(graph, rng):
    """The graph as bare lines of numbers in several formats, with the count of its vertices."""
    n, edges = graph.n, [rng.permutation(edge).tolist() for edge in rng.permutation(graph.edges + 1)]
    lists = [(graph.neighbors(v) + 1).tolist() for v in range(n)]
    valued = [[*edge, rng.integers(1, 4)] for edge in edges]
    touched = int((graph.degrees > 0).sum())
    yield edges, touched
    yield valued, touched
    yield [[n, graph.m], *edges], n
    yield [[n, graph.m], *valued], n
    yield [[n, n, graph.m], *valued], n
    yield [[n, graph.m], *lists], n
    yield [[n, graph.m, 10], *([rng.integers(1, 4), *row] for row in lists)], n


def test_formats_of_bare_numbers_are_never_confused_without_a_warning(saved):
    for seed in range(200):
        graph = random_graph(seed, max_n=6)
        for rows, n in bare_forms(graph, np.random.default_rng(seed)) if graph.m else ():
            (reading,) = read_source(saved("".join(" ".join(map(str, row)) + "\n" for row in rows)))
            right = (reading.graph.n, labelled(reading.graph)) == (n, numbered(graph))
            assert right or "--format" in reading.warnings[0], rows


def test_an_unknown_format_gets_the_nearest_name(read):
    with pytest.raises(InputError, match="Did you mean 'metis'"):
        read(DIMACS, format="metsi")


def test_a_binary_file_may_be_compressed(read):
    assert numbered(read(gzip.compress(binary()))) == EDGES


def test_a_pipe_is_read_like_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[DIMACS], daemon=True).start()
    assert numbered(load_graph(pipe)) == EDGES


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_damaged_archive_is_refused(read, pack):
    with pytest.raises(InputError, match="damaged or cut short"):
        read(pack(DIMACS.encode())[:-12])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_bomb_is_refused_before_it_is_unpacked(read, monkeypatch, pack):
    monkeypatch.setattr(_limits, "FREE_BYTES", 2**10)
    with pytest.raises(InputError, match="more than 200 times its size"):
        read(pack(bytes(2**20)) * 10_000)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_past_the_limit_on_bytes_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(_limits, "MAX_BYTES", 500)
    with pytest.raises(InputError, match="limit of 500 bytes"):
        read(pack(DIMACS.encode() + b"\n" * 500))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("p edge 4000000000 1\ne 1 2\n", "a"),
        ("p edge 5 4000000000000\n", "a"),
        (binary("p edge 4000000000 1\n"), "a"),
        ("4000000000 2\n2\n1 3\n2\n", "a"),
        ("4000000000 1\n", "a.graph"),
        ("%%MatrixMarket matrix coordinate pattern general\n4000000000 4000000000 1\n1 2\n", "a"),
        ("%%MatrixMarket matrix array real general\n400000 400000\n0\n", "a"),
        (":~~~~~~~~\n", "a"),
    ],
)
def test_a_header_past_the_limits_is_refused_with_its_line(read, content, name):
    with pytest.raises(InputError, match=r"line \d: .* more than the limit"):
        read(content, name)


def test_ten_million_vertices_are_within_the_limits(read):
    assert read("p edge 10000000 1\ne 1 10000000\n").edges.tolist() == [[0, 9_999_999]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no graph"),
        ("# nothing\n\n", "holds no graph"),
        (pickle.dumps([(1, 2)]), "pickle"),
        (b"1 2\n2 \0\0\0", "line 2: a zero byte"),
        ("LEDA.GRAPH\nvoid\nvoid\n-2\n", "LEDA"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>", "not GraphML"),
        ("p cnf 2 1\n1 -2 0\n", "another kind of problem"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_is_not_a_graph_is_called_by_its_name(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("C125.9.clq.b.gz", "C125.9"),
        ("DSJC125.1g.col", "DSJC125.1g"),
        ("roads.north.txt", "roads.north"),
        ("1dc.128", "1dc.128"),
        ("all.g6", "all"),
        (".hidden", ".hidden"),
    ],
)
def test_a_graph_is_named_after_its_file(file, name):
    assert graph_name(Path(file)) == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32-be", "cp1252"])
def test_text_is_decoded_from_the_usual_encodings(encoding):
    assert decode_text("a: “é”\r\nb\r".encode(encoding), "file") == "a: “é”\nb\n"


def test_damaged_utf16_is_refused():
    with pytest.raises(InputError, match="file: the utf-16-le text is damaged"):
        decode_text("abc".encode("utf-16")[:-1], "file")
