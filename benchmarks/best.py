"""The gap of `best`, beside the narrowest of any single method that has a third of its time, on one core.

Usage: python benchmarks/best.py GRAPH... [--seconds 9] [--methods exact,sdp-branch]

By default the single methods are those that give both a set and a bound.
"""

import argparse
import math
import warnings

import raystab

METHODS = "exact,sdp-branch,branch-cut,formulation,cg-strengthened,ellipsoid-branch"


def gap(graph: raystab.Graph, method: str, seconds: float) -> float:
    try:
        result = raystab.solve(graph, method, time_limit=seconds, workers=1)
    except raystab.InputError:  # It would not fit the memory.
        return math.inf
    if result.lower is None or result.upper is None:
        return math.inf
    return (math.floor(result.upper) if graph.weights.dtype.kind == "i" else result.upper) - result.lower


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--seconds", type=float, default=9)
    parser.add_argument("--methods", default=METHODS)
    args = parser.parse_args()
    warnings.simplefilter("ignore", raystab.InputWarning)
    print("| Graph | Gap of `best` | Narrowest other | Its method |\n|---|--:|--:|---|")
    for graph in map(raystab.load_graph, args.graphs):
        ours = gap(graph, "best", args.seconds)
        others = {method: gap(graph, method, args.seconds / 3) for method in args.methods.split(",") if ours}
        rival = min(others, key=others.__getitem__, default="")
        print(f"| {graph.name} | {ours:g} | {f'{others[rival]:g}' if rival else ''} | {rival} |", flush=True)


if __name__ == "__main__":
    main()
