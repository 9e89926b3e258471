"""The gaps of `exact` and `best` on one core, beside what the single methods reach in a third of the time.

Usage: python benchmarks/portfolio.py GRAPH... [--seconds 10] [--methods heuristic,theta,...] [--log FILE]

The rival gap lies between the best set of any single method and the best bound of any. They are not run on a
graph that both portfolios solve. Each run is added to the log, and one that is there already is not repeated.
The table then counts every single method that the log has for a graph.
"""

import argparse
import json
import math
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import raystab

METHODS = "heuristic,clique-lp,theta-prime,sdp-branch,formulation"
PORTFOLIOS = ("exact", "best")


class Run(NamedTuple):
    graph: str
    method: str
    seconds: float
    lower: float
    upper: float

    @property
    def gap(self) -> float:
        return self.upper - self.lower


class Runs:
    def __init__(self, log: Path | None) -> None:
        lines = log.read_text().splitlines() if log and log.exists() else []
        self._log, self._runs = log, {run[:3]: run for line in lines if (run := Run(*json.loads(line)))}
        self._load = cache(raystab.load_graph)

    def get(self, source: str, method: str, seconds: float) -> Run:
        if (key := (source, method, seconds)) not in self._runs:
            self._runs[key] = Run(*key, *bounds(self._load(source), method, seconds))
            if self._log:
                with self._log.open("a") as file:
                    print(json.dumps(self._runs[key]), file=file)
        return self._runs[key]

    def singles(self, source: str, seconds: float) -> list[Run]:
        return [run for run in self._runs.values() if (run.graph, run.seconds) == (source, seconds)]


def bounds(graph: raystab.Graph, method: str, seconds: float) -> tuple[float, float]:
    try:
        result = raystab.solve(graph, method, time_limit=seconds, workers=1)
    except raystab.InputError:  # It would not fit the memory.
        return 0, math.inf
    if result.status == "optimal":
        return result.lower, result.lower
    if result.upper is None:
        return result.lower or 0, math.inf
    return result.lower or 0, math.floor(result.upper) if graph.weights.dtype.kind == "i" else result.upper


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--methods", default=METHODS)
    parser.add_argument("--log", type=Path)
    args = parser.parse_args()
    warnings.simplefilter("ignore", raystab.InputWarning)
    runs, third = Runs(args.log), args.seconds / 3
    print("| Graph | `exact` | Its gap | Gap of `best` | Rival gap | Its bound from |")
    print("|---|--:|--:|--:|--:|---|")
    for source in args.graphs:
        exact, best = (runs.get(source, method, args.seconds) for method in PORTFOLIOS)
        rival = " | "
        if exact.gap or best.gap:
            for method in args.methods.split(","):
                runs.get(source, method, third)
            singles = runs.singles(source, third)
            lowest = min(singles, key=lambda run: run.upper)
            rival = f"{lowest.upper - max(run.lower for run in singles):,} | `{lowest.method}`"
        ours = f"{exact.lower:,}..{exact.upper:,} | {exact.gap:,} | {best.gap:,}"
        print(f"| {Path(source).name} | {ours} | {rival} |", flush=True)


if __name__ == "__main__":
    main()
