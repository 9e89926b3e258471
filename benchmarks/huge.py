"""Time and memory on random graphs with millions of edges, on one core.

Usage: python benchmarks/huge.py {first-answer,reductions,local-rules,cliques} [--degree 4] [--seconds 20]

first-answer  How soon the default has a set and a bound, and whether its time limit then holds.
reductions    What all the reductions take. One of them is a linear program, solved as a maximum flow.
local-rules   The same without that linear program.
cliques       What it takes to find a largest clique among a million vertices, from a DIMACS file.

The first three compare weighted graphs of one million edges and of ten, and leave out the time and the memory
of the graph itself. Each measurement runs in a process of its own.
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import raystab
from raystab._core.deadline import Deadline
from raystab._core.jit import compile_kernels
from raystab.graphs._graph import adjacency_of
from raystab.solvers._reductions.reduction import Reduction
from raystab.solvers._reductions.rules import Rules, apply_rules


def megabytes(field: str) -> float:
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def reset_peak() -> float:
    """Reset this process's peak memory to what it holds now, and return that in megabytes."""
    Path("/proc/self/clear_refs").write_text("5")
    return megabytes("VmRSS")


def weighted_graph(edges: int, degree: float) -> raystab.Graph:
    n, rng = int(2 * edges / degree), np.random.default_rng(0)
    return raystab.Graph(n, rng.integers(0, n, (edges, 2)), weights=rng.integers(1, 201, n))


def power_law_graph(n: int, m: int, exponent: float) -> raystab.Graph:
    """Vertex i is an end of each edge with a chance in proportion to i^-exponent, before renumbering."""
    rng = np.random.default_rng(0)
    chances = rng.permutation(np.arange(1, n + 1) ** -exponent)
    edges = raystab.Graph(n, rng.choice(n, (m + m // 5, 2), p=chances / chances.sum())).edges
    return raystab.Graph(n, edges[rng.permutation(len(edges))[:m]])


def first_answer(edges: int, degree: float, seconds: float) -> tuple[float, float]:
    """The seconds until there are both a set and a bound, and the peak memory until then."""
    graph = weighted_graph(edges, degree)
    raystab.solve("keller4", workers=1)  # Loads the compiled code.
    firsts, before, start = [], reset_peak(), time.perf_counter()

    def note(known: raystab.Result) -> None:
        if not firsts and known.vertices and known.upper is not None:
            memory = megabytes("VmHWM") - before  # The first answer is found in the caller's process.
            firsts.append((time.perf_counter() - start, memory, known))

    result = raystab.solve(graph, time_limit=seconds, workers=1, on_improve=note)
    [(first_seconds, memory, first)] = firsts
    print(
        f"{edges:,} edges: {first.lower:,}..{first.upper:,} after {first_seconds:.2f} s in {memory:.0f} MB, "
        f"and {result.lower:,}..{result.upper:,} after {time.perf_counter() - start:.1f} s"
    )
    return first_seconds, memory


def reductions(edges: int, degree: float, local: bool) -> tuple[float, float]:
    """The seconds and the peak memory of the reductions."""
    graph = weighted_graph(edges, degree)
    adjacency = adjacency_of(graph)
    compile_kernels()
    before, start = reset_peak(), time.perf_counter()
    if local:
        left = apply_rules(adjacency, graph.weights, Rules(), Deadline(), everywhere=True).adjacency.n
    else:
        left = Reduction(adjacency, graph.weights, Deadline()).adjacency.n
    seconds, memory = time.perf_counter() - start, megabytes("VmHWM") - before
    print(f"{edges:,} edges: {left:,} of {graph.n:,} vertices left after {seconds:.2f} s, in {memory:.0f} MB")
    return seconds, memory


def largest_clique(path: Path) -> str:
    start = time.perf_counter()
    result = raystab.solve(path, complement=True, workers=1)
    seconds = time.perf_counter() - start
    return f"{path.name}: {result.status} {result.lower} in {seconds:.1f} s and {megabytes('VmHWM'):.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("question", choices=["first-answer", "reductions", "local-rules", "cliques"])
    parser.add_argument("--degree", type=float, default=4)
    parser.add_argument("--seconds", type=float, default=20)
    args = parser.parse_args()
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        if args.question == "cliques":
            raystab.solve("keller4", workers=1)  # Compiles what is not compiled yet.
            for name, exponent in {"even.col": 0.0, "power-law.col": 0.8}.items():
                path = Path(folder, name)
                raystab.write_graph(power_law_graph(10**6, 5 * 10**6, exponent), path)
                print(pool.submit(largest_clique, path).result(), flush=True)
            return
        if args.question == "first-answer":
            measure = partial(first_answer, degree=args.degree, seconds=args.seconds)
        else:
            measure = partial(reductions, degree=args.degree, local=args.question == "local-rules")
        small, large = pool.map(measure, (10**6, 10**7))
    print(f"{large[0] / small[0]:.1f} times the time, and {large[1] / small[1]:.1f} times the memory")


if __name__ == "__main__":
    main()
