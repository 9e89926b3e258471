"""`cliques=auto` against the edge model, both in SCIP, proving a given best set optimal.

    RAYSTAB_DATA=... python benchmarks/formulation_dimacs.py [GRAPH...] [--cap SECONDS] [--out DIR]

The default graphs are those of Table 3 of Letchford, Rossi and Smriglio (2020) that one of its models solves
within 10 s in CPLEX on four threads. Times include the build, and a time-out counts as the cap. The run
resumes from DIR, so it can be made a few graphs at a time.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

import raystab
from raystab import Context, Graph, Result
from raystab.methods._nodal.formulation import formulation

GRAPHS = [
    *("MANN_a45", "C125.9", "DSJC125.1", "DSJC125.5", "keller4", "brock200_2", "p_hat300-1", "p_hat300-2"),
    *("san400_0.9_1", "san400_0.7_1", "san400_0.7_2", "san400_0.7_3", "san400_0.5_1"),
    *("c-fat200-5", "c-fat500-1", "c-fat500-2", "c-fat500-5", "c-fat500-10"),
]
SHIFT = 10


def prove(sets: dict[str, list[int]], graph: Graph, context: Context, *, cliques: str) -> Result:
    return formulation(graph, context, cliques=cliques, prove=sets[graph.name])


def shifted_mean(seconds: list[float]) -> float:
    return float(np.exp(np.log(np.add(seconds, SHIFT)).mean()) - SHIFT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=GRAPHS)
    parser.add_argument("--cap", type=float, default=60)
    parser.add_argument("--out", type=Path, default=Path("results/formulation-dimacs"))
    args = parser.parse_args()

    optima = raystab.run(
        raystab.Experiment(graphs=sorted({*GRAPHS, *args.graphs}), methods=["exact"]), out=args.out / "optima"
    )
    sets = dict(zip(optima["graph"], optima["vertices"].to_list(), strict=True))
    methods = [{partial(prove, sets): {"cliques": ["edges", "auto"]}}]
    experiment = raystab.Experiment(graphs=args.graphs, methods=methods, time_limit=args.cap)
    frame = raystab.run(experiment, out=args.out / "proofs")

    times: dict[str, list[float]] = {"edges": [], "auto": []}
    print(f"{'graph':14}density{'edges':>9}{'auto':>9}")
    for (name,), rows in frame.group_by("graph", maintain_order=True):
        line = f"{name:14}{2 * rows['m'][0] / rows['n'][0] / (rows['n'][0] - 1):7.3f}"
        for row in rows.iter_rows(named=True):
            if row["status"] not in ("optimal", "time_limit") or row["lower"] != len(sets[name]):
                raise SystemExit(f"{name}: {row['label']} ended as {row['status']} with {row['lower']}")
            seconds = row["seconds"] if row["status"] == "optimal" else args.cap
            times[row["label"].partition("=")[2]].append(seconds)
            line += f"{seconds:8.1f}{' ' if row['status'] == 'optimal' else '+'}"
        print(line)
    edges, auto = map(shifted_mean, times.values())
    print(f"shifted geometric means: edges {edges:.1f} s, auto {auto:.1f} s, ratio {edges / auto:.2f}")


if __name__ == "__main__":
    main()
