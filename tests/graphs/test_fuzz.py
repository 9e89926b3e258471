"""Seeded damage to a sample of each format. RAYSTAB_FUZZ_RUNS sets the runs for each."""

import gzip
import os
import random
import re

import pytest

from raystab import InputError
from raystab.graphs import _limits
from raystab.graphs._formats._registry import EXTENSIONS
from raystab.graphs._load import load_graphs
from tests.graphs.samples import COUNTED, DIMACS, GML, GRAPHML, TEXTS, binary
from tests.graphs.test_kinds import KINDS

RUNS = int(os.environ.get("RAYSTAB_FUZZ_RUNS", "250"))
SAMPLES = {
    **{format: text.encode() for format, text in TEXTS.items()},
    "weighted dimacs": (DIMACS + "n 1 2.5\nv 2 68719476737\nEND\n").encode(),
    "binary": binary("p edge 6 5\nn 1 4\n"),
    "weighted metis": b"3 1 11\n7\n8 3 4\n9 2 4\n",
    "array": b"%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n0\n0\n2.5\n0\n",
    "counted": COUNTED.encode(),
    "weighted gml": GML.replace("id 2", 'id 2 label "&#233;" weight 3').encode(),
    "weighted graphml": GRAPHML.replace('"1"/>', '"1"><data key="weight">2</data></node>', 1).encode(),
    "gzip": gzip.compress(DIMACS.encode(), mtime=0),
    "utf-16": DIMACS.encode("utf-16"),
    **{kind: text.encode() if isinstance(text, str) else text for kind, (text, _, _) in KINDS.items()},
}
PIECES = [
    *(bytes([code]) for code in b'\n\r\t ,;|:-"[]{}<>#%&~\0\x01\x1c\xff'),
    *b"0 1 7 -1 10 11 2.5 1e400 1e-400 nan 4294967296 9223372036854775808 p e n c END graph ~~".split(),
    b"9" * 5000,
    b"0" * 5000 + b"9007199254740993",
    b"1e" + b"9" * 30,
    "é²\u2028\u0085".encode(),
    b"",
]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        parts = re.split(rng.choice([rb"(\s+)", rb"(\n)", rb"(\d+)", rb"(?s)(.)"]), data)
        here, there = rng.randrange(len(parts)), rng.randrange(len(parts))
        match rng.randrange(7):
            case 0 | 1:
                parts[here] = rng.choice(PIECES)
            case 2:
                parts.insert(here, rng.choice([rng.choice(PIECES), rng.randbytes(1)]))
            case 3:
                parts.insert(here, parts[there])
            case 4:
                parts[here], parts[there] = parts[there], parts[here]
            case 5:
                parts = rng.choice([parts[:here], parts[here:]])
            case 6:
                parts.insert(here, rng.choice(list(SAMPLES.values())))
        data = b"".join(parts)
    return data


@pytest.mark.filterwarnings("error", "ignore::raystab.InputWarning")
@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.slow
def test_a_damaged_file_gives_a_graph_or_an_input_error_that_names_it(sample, saved, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_VERTICES", 10**5)
    rng, refusals = random.Random(sample), 0
    for _ in range(RUNS):
        path = saved(damaged(SAMPLES[sample], rng), rng.choice(["a", "a.graph", "a.mtx", "a.csv", "a.g6"]))
        format = rng.choice(list(EXTENSIONS)) if rng.random() < 0.25 else None
        try:
            graphs = list(load_graphs(path, format=format, allow_truncated=rng.random() < 0.3))
        except InputError as error:
            graphs, message = None, str(error)
        if graphs is None:
            refusals += 1
            assert str(path) in message
            assert "\n" not in message
        else:
            assert graphs
            assert all(len(set(graph.labels)) == graph.n == len(graph.weights) for graph in graphs)
    assert 0 < refusals < RUNS
