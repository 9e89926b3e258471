"""How good the sets of `heuristic` are on one core: beside the best known ones, or beside NuMVC and CHILS.

Usage: python benchmarks/heuristic.py [GRAPH...] [--peers NUMVC CHILS] [--seconds 10] [--seed 0]

Without peers, a GRAPH is a name or a set of the catalog, by default the DIMACS set. A run is cut short once
it reports the best known value, which the method itself never sees.

With the two programs, a GRAPH may also be a file, and may have the suffixes that peers.py describes. Its
vertices are numbered at random. NuMVC knows no weights, and sits out the weighted graphs. CHILS runs its
single search, since its concurrent ones take turns of 10 s. A graph that neither answers is not counted.
"""

import argparse
import tempfile
from pathlib import Path

from peers import PEERS, instances, run_peer, shuffled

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


def beside_the_best_known(graphs: list[str], limit: int, seed: int) -> None:
    times = []
    for entry in resolve(graphs):
        found, seconds = race(raystab.load_graph(entry.name), entry.alpha, limit, seed)
        times.append(seconds)
        outcome = "missed" if seconds is None else f"{seconds:.3f} s"
        print(f"{entry.name:16} {found:5} of {entry.alpha:5}  {outcome}", flush=True)
    reached = [seconds for seconds in times if seconds is not None]
    print(
        f"Reached {len(reached)} of {len(times)}; {sum(seconds < 1 for seconds in reached)} within a second."
    )


def beside_peers(graphs: list[str], limit: int, seed: int, numvc: str, chils: str) -> None:
    margins = []
    print("| Graph | raystab | NuMVC | CHILS |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in instances(graphs):
            graph, theirs = shuffled(name), []
            ours = raystab.solve(graph, "heuristic", workers=1, time_limit=limit, seed=seed).lower
            for peer, program in ((PEERS["numvc"], numvc), (PEERS["chils"], chils)):
                weight, path = None, Path(folder, f"graph.{peer.suffix}")
                if not peer.gives_cover or (graph.weights == 1).all():
                    peer.write(graph, path)
                    weight = run_peer(peer, program, graph, path, limit, limit + 3)[1]
                theirs.append(weight)
            if answers := [weight for weight in theirs if weight is not None]:
                margins.append(ours - max(answers))
            print(f"| {Path(name).name} | {ours} | {theirs[0] or ''} | {theirs[1] or ''} |", flush=True)
    wins, losses = sum(margin > 0 for margin in margins), sum(margin < 0 for margin in margins)
    print(f"Against the better peer: {wins} wins, {len(margins) - wins - losses} ties and {losses} losses.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("graphs", nargs="*", default=["dimacs"])
    parser.add_argument("--peers", nargs=2, metavar=("NUMVC", "CHILS"))
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.peers:
        beside_peers(args.graphs, args.seconds, args.seed, *args.peers)
    else:
        beside_the_best_known(args.graphs, args.seconds, args.seed)


if __name__ == "__main__":
    main()
