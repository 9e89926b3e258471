"""How long a method takes to reach each bound that the papers report.

    RAYSTAB_DATA=... python benchmarks/published.py METHOD [GRAPH...] [--set KEY=VALUE]... [--workers 2]

A run is cut short once it reports the target; the method itself never sees it. `--whole` lets it go on. The
target is the least of the columns `--against` of raystab/reports/published.csv, among which `theta` is
computed, raised by `--above` and `--share`.
"""

import argparse
from contextlib import nullcontext

import raystab
from raystab.cli._solve import _params
from raystab.graphs._catalog import resolve
from raystab.reports._published import catalog_facts
from raystab.runtime._cluster.session import ray_session
from raystab.runtime._driver.solver import Solver


class Reached(Exception):
    """Ends a run that has met its target."""


def theta(name: str) -> float:
    """A value that is at most θ."""
    return raystab.solve(name, "theta", {"tolerance": 2e-4, "max_iterations": 1000}, workers=1).stats[
        "theta_lower"
    ]


def race(solver: Solver, name: str, target: float, whole: bool) -> tuple[float | None, raystab.Result]:
    """When the target was reached, and the last bounds."""
    times: list[float] = []

    def watch(bounds: raystab.Result) -> None:
        if bounds.upper is not None and bounds.upper <= target:
            times.append(bounds.seconds)
            if not whole:
                raise Reached(bounds)

    try:
        result = solver.solve(raystab.load_graph(name), watch)
    except Reached as reached:
        (result,) = reached.args
    return times[0] if times else None, result


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("method")
    parser.add_argument("graphs", nargs="*")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--against", metavar="COLUMNS", help="by default the method's own")
    parser.add_argument("--above", type=float, default=0, help="added to each target")
    parser.add_argument("--share", type=float, default=0, help="a fraction of each target, added to it")
    parser.add_argument("--target", type=float, help="one target for the graphs given")
    parser.add_argument("--most-vertices", type=int, default=10**6)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--whole", action="store_true")
    args = parser.parse_args()
    columns = (args.against or args.method).split(",")
    facts = {
        row["graph"]: row for row in catalog_facts().iter_rows(named=True) if row["n"] <= args.most_vertices
    }
    names = [entry.name for entry in resolve(args.graphs)] or [
        name for name in facts if facts[name][columns[0]]
    ]
    solver, times = Solver(args.method, _params(args.set), args.time_limit, 0, args.workers, None), []
    with ray_session(None, args.workers) if args.workers > 1 else nullcontext():
        for name in (name for name in names if name in facts):
            bounds = (
                max(theta(name), facts[name]["alpha"]) if column == "theta" else facts[name][column]
                for column in columns
            )
            target = args.target or min(bounds) * (1 + args.share) + args.above
            seconds, last = race(solver, name, target, args.whole)
            times.append(seconds)
            outcome = "missed" if seconds is None else f"in {seconds:.1f} s"
            print(
                f"{name:16}{target:9.3f} {outcome:11}{last.upper:9.3f} after {last.seconds:.1f} s",
                flush=True,
            )
    reached = [seconds for seconds in times if seconds is not None]
    print(
        f"Reached {len(reached)} of {len(times)}, in {sum(reached):.0f} s together "
        f"and {max(reached, default=0):.1f} s at most."
    )


if __name__ == "__main__":
    main()
