"""raystab's rank oracle against Cliquer, on the very subproblems of a graph's reduced nodal inequalities.

    RAYSTAB_DATA=... python benchmarks/nodal_ranks.py [GRAPH] [--cliquer PATH]

Cliquer is not charged for starting or for reading: a second run on each file, which stops at the first
vertex, is subtracted.
"""

import argparse
import re
import subprocess
import tempfile
import time
from pathlib import Path

import raystab
from raystab._core.deadline import Deadline
from raystab._core.jit import compile_kernels
from raystab.cuts._neighborhoods import neighborhoods
from raystab.cuts._nodal import decomposed_nodals
from raystab.solvers._lp.rows import Rows
from raystab.tasks._ranks import Job, OracleLimits, rank


def cliquer(program: str, path: Path, *options: str) -> tuple[int, float]:
    start = time.perf_counter()
    output = subprocess.check_output([program, "-q", "-q", "-u", *options, path], text=True)
    return int(re.search(r"size=(\d+)", output)[1]), time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", nargs="?", default="p_hat500-2")
    parser.add_argument("--cliquer", default="cliquer")
    args = parser.parse_args()
    graph = raystab.load_graph(args.graph)
    compile_kernels()
    neighbors = neighborhoods(graph)
    _, inequalities = decomposed_nodals(neighbors, Rows.none(graph.n), reduced=True)

    start = time.perf_counter()
    ranks = [
        rank(neighbors, Job(nodal), limits=OracleLimits(Deadline())).nodal.rank for nodal in inequalities
    ]
    ours, theirs = time.perf_counter() - start, 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "subproblem.clq")
        for nodal, expected in zip(inequalities, ranks, strict=True):
            raystab.write_graph(graph.subgraph(nodal.members).complement(), path)
            size, seconds = cliquer(args.cliquer, path)
            if size != expected:
                raise SystemExit(f"vertex {nodal.center}: raystab has rank {expected}, Cliquer {size}")
            theirs += seconds - cliquer(args.cliquer, path, "-m", "1", "-M", "1")[1]
    print(f"{graph.name}: {len(ranks)} subproblems, all ranks equal")
    print(f"raystab {ours:.2f} s, Cliquer {theirs:.2f} s: {theirs / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
