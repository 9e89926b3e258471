"""On how many graphs `heuristic` reaches the best known set, on one core within a time limit.

Usage: python benchmarks/heuristic.py [GRAPH...] [--time-limit 10] [--seed 0]

A GRAPH is a name or a set of the catalog; by default the DIMACS set. A run is cut short once it
reports that value; the method itself never sees it.
"""

import argparse

import raystab
from raystab.graphs._catalog import resolve
from raystab.runtime._driver.solver import Solver


class Reached(Exception):
    """Ends a run that has found the best known set."""


def race(graph: raystab.Graph, known: int, seconds: float, seed: int) -> tuple[float, float | None]:
    """The weight found, and when the known one was reached."""

    def watch(bounds: raystab.Result) -> None:
        if (bounds.lower or 0) >= known:
            raise Reached(bounds.lower, bounds.seconds)

    try:
        return Solver("heuristic", {}, seconds, seed, workers=1, address=None).solve(graph, watch).lower, None
    except Reached as reached:
        return reached.args


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("graphs", nargs="*", default=["dimacs"])
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    times = []
    for entry in resolve(options.graphs):
        found, seconds = race(raystab.load_graph(entry.name), entry.alpha, options.time_limit, options.seed)
        times.append(seconds)
        outcome = "missed" if seconds is None else f"{seconds:.3f} s"
        print(f"{entry.name:16} {found:5} of {entry.alpha:5}  {outcome}", flush=True)
    reached = [seconds for seconds in times if seconds is not None]
    print(
        f"Reached {len(reached)} of {len(times)}; {sum(seconds < 1 for seconds in reached)} within a second."
    )


if __name__ == "__main__":
    main()
