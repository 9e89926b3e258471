"""How far `raystab solve` overshoots a time limit, for every built-in method on large graphs.

Usage: python benchmarks/limits.py GRAPH... [--time-limit 5] [--methods exact,theta] [--workers 2]

"Over" is the wall time of `raystab.solve` beyond the limit, with the graph read and the method imported.
With --command it is that of the whole command, less the time that reading the graph takes.
A bound is false if it is below the best set that any method found.
"""

import argparse
import json
import subprocess
import sys
import time
import warnings
from typing import NamedTuple

import raystab
from raystab.trial._registry import BUILT_IN


class Run(NamedTuple):
    graph: str
    method: str
    seconds: float
    ending: str
    lower: float | None = None
    upper: float | None = None


def in_python(graph: raystab.Graph, method: str, limit: float, workers: int) -> Run:
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = raystab.solve(graph, method, time_limit=limit, workers=workers)
        except raystab.InputError:
            return Run(graph.name, method, time.perf_counter() - start, "refused")
    ending = "killed" if any("was stopped" in str(each.message) for each in caught) else result.status
    return Run(graph.name, method, time.perf_counter() - start, ending, result.lower, result.upper)


def as_command(source: str, name: str, method: str, limit: float, workers: int) -> Run:
    options = ["--method", method, "--time-limit", str(limit), "--workers", str(workers), "--json"]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "raystab", "solve", source, *options], capture_output=True, text=True
    )
    seconds = time.perf_counter() - start
    if done.returncode == 2:
        return Run(name, method, seconds, "refused")
    result = json.loads(done.stdout)
    ending = "killed" if "was stopped" in done.stderr else result["status"]
    return Run(name, method, seconds, ending, result["lower"], result["upper"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--methods", default=",".join(BUILT_IN))
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--command", action="store_true")
    args = parser.parse_args()
    methods, limit, runs = args.methods.split(","), args.time_limit, list[Run]()
    for method in methods:
        raystab.solve("MANN_a9", method, time_limit=0.1, workers=1)
    for source in args.graphs:
        start = time.perf_counter()
        graph = raystab.load_graph(source)
        reading = time.perf_counter() - start
        for method in methods:
            if args.command:
                run = as_command(source, graph.name, method, limit, args.workers)
                run = run._replace(seconds=run.seconds - reading)
            else:
                run = in_python(graph, method, limit, args.workers)
            runs.append(run)
            print(
                f"{run.graph:18}{method:18}{run.seconds:6.2f} s  {run.ending:11}{run.lower}..{run.upper}",
                flush=True,
            )
        best = max(run.lower or 0 for run in runs[-len(methods) :])
        assert all(run.upper is None or run.upper >= best for run in runs[-len(methods) :]), (
            "a bound is false"
        )
    print(f"\n{'method':18}{'refused':>8}{'killed':>8}{'worst over':>12}")
    for method in methods:
        own = [run for run in runs if run.method == method]
        refused, killed = (sum(run.ending == ending for run in own) for ending in ("refused", "killed"))
        print(f"{method:18}{refused:8}{killed:8}{max(0, *(run.seconds - limit for run in own)):10.2f} s")


if __name__ == "__main__":
    main()
