"""How soon the default has a set and a bound on a huge graph, and whether its time limit then holds.

Usage: python benchmarks/first_answer.py [--degree 4] [--seconds 20]

Each weighted random graph is solved in a process of its own, on one core. Times start when the graph has been
read. The memory is the peak until the first answer, beyond that of the graph itself.
"""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil
from reductions import megabytes

import raystab


def measure(edges: int, degree: float, seconds: float) -> tuple[float, float]:
    n, rng = int(2 * edges / degree), np.random.default_rng(0)
    graph = raystab.Graph(n, rng.integers(0, n, (edges, 2)), weights=rng.integers(1, 201, n))
    raystab.solve("keller4", workers=1)  # Loads the compiled code.
    firsts, before, start = [], megabytes("RssAnon"), time.perf_counter()

    def note(known: raystab.Result) -> None:
        if not firsts and known.vertices and known.upper is not None:
            [method] = psutil.Process().children()
            firsts.append(
                (
                    time.perf_counter() - start,
                    megabytes("VmHWM", method.pid) - megabytes("RssFile", method.pid) - before,
                    known,
                )
            )

    result = raystab.solve(graph, time_limit=seconds, workers=1, on_improve=note)
    [(first_seconds, memory, first)] = firsts
    print(
        f"{edges:,} edges: {first.lower:,}..{first.upper:,} after {first_seconds:.2f} s in {memory:.0f} MB, "
        f"and {result.lower:,}..{result.upper:,} after {time.perf_counter() - start:.1f} s"
    )
    return first_seconds, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--degree", type=float, default=4)
    parser.add_argument("--seconds", type=float, default=20)
    args = parser.parse_args()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(measure, (10**6, 10**7), [args.degree] * 2, [args.seconds] * 2)
    print(f"{large[0] / small[0]:.1f} times the time, and {large[1] / small[1]:.1f} times the memory")


if __name__ == "__main__":
    main()
