"""The speed-up of `exact` on several workers, beside what as many bare processes get on this machine.

Usage: python benchmarks/exact_workers.py [GRAPH] [--workers 2]

The bare processes each solve the whole graph on one core, all at once. Ray is started beforehand, as in a
sweep; `solve` alone would use one core for its first 4 s.
"""

import argparse
import json
import statistics
import subprocess
import sys

SOLVE = """
import contextlib, json, sys, raystab
from raystab.runtime._cluster.session import ray_session
workers = int(sys.argv[2])
with ray_session(None, workers) if workers > 1 else contextlib.nullcontext():
    result = raystab.solve(sys.argv[1], workers=workers)
assert result.status == "optimal"
print(json.dumps([result.seconds, result.lower, result.stats["nodes"]]))
"""


def solve_at_once(graph: str, workers: int, copies: int) -> tuple[float, int, int]:
    """The mean seconds of the copies, the optimum and the nodes."""
    command = [sys.executable, "-c", SOLVE, graph, str(workers)]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(copies)]
    seconds, optima, nodes = zip(
        *(json.loads(process.communicate()[0]) for process in processes), strict=True
    )
    return statistics.mean(seconds), optima[0], nodes[0]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("graph", nargs="?", default="gnp-530-0.3-1")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    graph, count = options.graph, options.workers
    alone, optimum, nodes = solve_at_once(graph, workers=1, copies=1)
    print(f"1 worker: {alone:.1f} s, {nodes} nodes", flush=True)
    shared, same, nodes = solve_at_once(graph, workers=count, copies=1)
    assert same == optimum
    print(f"{count} workers: {shared:.1f} s, {nodes} nodes, speed-up {alone / shared:.2f}", flush=True)
    bare = solve_at_once(graph, workers=1, copies=count)[0]
    print(f"{count} bare processes: {bare:.1f} s each, speed-up {count * alone / bare:.2f}")
    print(f"The workers reach {bare / count / shared:.0%} of the bare speed-up.")


if __name__ == "__main__":
    main()
