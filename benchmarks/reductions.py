"""How the time and memory of the reductions grow, from one million edges to ten.

Usage: python benchmarks/reductions.py [--degree 4] [--local]

Each random graph is reduced in a process of its own. The memory is the peak beyond that of the graph itself.
`--local` leaves out the linear program, which is a maximum flow.
"""

import argparse
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from raystab._core.deadline import Deadline
from raystab._core.jit import compile_kernels
from raystab.graphs._adjacency import Adjacency
from raystab.solvers._reductions.reduction import Reduction
from raystab.solvers._reductions.rules import Rules, apply_rules


def megabytes(field: str, process: int | str = "self") -> float:
    return int(re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) / 1000


def measure(edges: int, degree: float, local: bool) -> tuple[float, float]:
    n, rng = int(2 * edges / degree), np.random.default_rng(0)
    adjacency, weights = Adjacency.from_edges(n, rng.integers(0, n, (edges, 2))), rng.integers(1, 201, n)
    compile_kernels()
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before, start = megabytes("VmRSS"), time.perf_counter()
    if local:
        left = apply_rules(adjacency, weights, Rules(), Deadline(), everywhere=True).adjacency.n
    else:
        left = Reduction(adjacency, weights, Deadline()).adjacency.n
    seconds, memory = time.perf_counter() - start, megabytes("VmHWM") - before
    print(f"{edges:,} edges: {left:,} of {n:,} vertices left after {seconds:.2f} s, in {memory:.0f} MB")
    return seconds, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--degree", type=float, default=4)
    parser.add_argument("--local", action="store_true")
    args = parser.parse_args()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(measure, (10**6, 10**7), [args.degree] * 2, [args.local] * 2)
    print(f"{large[0] / small[0]:.1f} times the time, and {large[1] / small[1]:.1f} times the memory")


if __name__ == "__main__":
    main()
