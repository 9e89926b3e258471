"""How fast files are read, beside networkx, and how fast hostile ones are refused.

Usage: python benchmarks/reading.py [--edges 5000000] [--all-formats] [--matrices]

Each figure is the best of three fresh processes. Reading excludes imports; a refusal is the whole command.
"""

import argparse
import gzip
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import raystab

RUNS = 3
MEMORY_CAP = 2 * 10**9
# VmHWM, unlike ru_maxrss, does not start from the parent's peak.
MEASURE = """
import re, sys, time
{imports}
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1000
path, before, start = sys.argv[1], peak(), time.perf_counter()
edges = {count}
print(time.perf_counter() - start, peak() - before, edges)
"""
OURS = MEASURE.format(
    imports="from raystab import load_graph; load_graph('MANN_a9')", count="load_graph(path).m"
)
PEER = MEASURE.format(imports="import networkx", count="networkx.read_edgelist(path, nodetype=int).size()")


def measure(program: str, path: Path, m: int, runs: int = RUNS) -> tuple[float, float]:
    """Seconds, and megabytes of peak memory."""
    outputs = [subprocess.check_output([sys.executable, "-c", program, path]) for _ in range(runs)]
    seconds, megabytes, edges = min(tuple(map(float, output.split())) for output in outputs)
    assert edges == m, f"{path.name} gave {edges} edges, not {m}"
    return seconds, megabytes


def write_files(folder: Path, edges: int, all_formats: bool) -> tuple[dict[str, Path], int]:
    """A random graph of average degree 10 in several formats, its edges in random order, and its size."""
    rng, n = np.random.default_rng(0), edges // 5
    pairs = rng.integers(1, n + 1, (edges, 2))
    pairs[pairs[:, 0] == pairs[:, 1]] = 1, 2
    numbers = tuple(pairs.ravel().tolist())
    texts = {
        "DIMACS": b"p edge %d %d\n" % (n, edges) + b"e %d %d\n" * edges % numbers,
        "edge list": b"%d %d\n" * edges % numbers,
    }
    graph = raystab.Graph(n, pairs - 1)
    if all_formats:
        texts["DIMACS, CRLF"] = texts["DIMACS"].replace(b"\n", b"\r\n")
        texts["DIMACS, gzip"] = gzip.compress(texts["DIMACS"], 1)
        texts["CSV"] = b"source,target\n" + texts["edge list"].replace(b" ", b",")
        texts["CSV of names"] = b"source,target\n" + b"v%d,v%d\n" * edges % numbers
        banner = b"%%%%MatrixMarket matrix coordinate pattern symmetric\n%d %d %d\n" % (n, n, edges)
        texts["Matrix Market"] = banner + texts["edge list"]
        raystab.write_graph(graph, folder / "METIS", format="metis")
    for name, text in texts.items():
        (folder / name).write_bytes(text)
    return {path.name: path for path in sorted(folder.iterdir())}, graph.m


def write_matrices(folder: Path, n: int) -> dict[str, tuple[Path, int]]:
    """A random graph of density 0.1 as a bare matrix of bits, and with names, true and false."""
    upper = np.triu(np.random.default_rng(0).random((n, n)) < 0.1, 1)
    matrix, names = upper | upper.T, [f"v{v}" for v in range(n)]
    words = np.where(matrix, "True", "False").tolist()
    texts = {
        "bits": [",".join(row) for row in np.where(matrix, "1", "0").tolist()],
        "words": [
            ",".join(["", *names]),
            *(",".join([name, *row]) for name, row in zip(names, words, strict=True)),
        ],
    }
    for name, lines in texts.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return {name: (folder / name, int(upper.sum())) for name in texts}


def refuse(path: Path) -> float:
    """The seconds that `raystab info` takes to refuse a file, under the memory cap."""
    command = [sys.executable, "-c", "from raystab.cli._app import main; main()", "info", path]
    start = time.perf_counter()
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
    )
    assert done.returncode == 2, done.stderr
    assert "limit" in done.stderr, done.stderr
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=5_000_000)
    parser.add_argument("--all-formats", action="store_true")
    parser.add_argument("--matrices", action="store_true")
    options = parser.parse_args()
    print(f"{'file':20}{'edges':>10}{'seconds':>9}{'peak MB':>9}")
    for edges in (options.edges // 10, options.edges):
        with tempfile.TemporaryDirectory() as folder:
            files, m = write_files(Path(folder), edges, options.all_formats)
            rows = {name: measure(OURS, path, m) for name, path in files.items()}
            if edges < options.edges:
                rows["edge list, networkx"] = measure(PEER, files["edge list"], m)
        for name, (seconds, megabytes) in rows.items():
            print(f"{name:20}{edges:10}{seconds:9.2f}{megabytes:9.0f}", flush=True)
    for n in (500, 1581, 5000) * options.matrices:
        with tempfile.TemporaryDirectory() as folder:
            for name, (path, m) in write_matrices(Path(folder), n).items():
                seconds, megabytes = measure(OURS, path, m)
                print(f"{f'{n} rows, {name}':20}{m:10}{seconds:9.2f}{megabytes:9.0f}", flush=True)
    hostile = {
        "p edge 4000000000 1": b"p edge 4000000000 1\ne 1 2\n",
        "gzip of 16 GiB of edge lines": gzip.compress(b"e 1 2  \n" * 2**21) * 1024,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, content in hostile.items():
            (path := Path(folder) / "hostile").write_bytes(content)
            print(f"refused in {min(refuse(path) for _ in range(RUNS)):.2f} s: {name}")


if __name__ == "__main__":
    main()
