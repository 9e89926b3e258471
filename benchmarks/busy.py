"""How busy the default keeps two workers, also while an engine leads that can use only one of them.

Usage: python benchmarks/busy.py GRAPH... [--seconds 30]

Each graph is one trial of a sweep with two cores. Busy is the CPU time of the method and of its tasks, over
twice the trial's time.
"""

import argparse
import json
import tempfile

import raystab


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--seconds", type=float, default=30)
    args = parser.parse_args()
    experiment = raystab.Experiment(graphs=args.graphs, methods="exact", time_limit=args.seconds, cores=2)
    with tempfile.TemporaryDirectory() as folder:
        frame = raystab.run(experiment, out=folder, workers=2, progress=False)
    print("| Graph | Bounds | Seconds | Busy | Percent of the work |\n|---|--:|--:|--:|---|")
    for row in frame.iter_rows(named=True):
        shares = json.loads(row["stats"]).get("work_percent", {})
        engines = ", ".join(f"{name} {share}" for name, share in shares.items() if share >= 5)
        bounds, busy = f"{row['lower']:,.0f}..{row['upper']:,.0f}", row["cpu_seconds"] / (2 * row["seconds"])
        print(f"| {row['graph']} | {bounds} | {row['seconds']:.1f} | {busy:.0%} | {engines} |")


if __name__ == "__main__":
    main()
