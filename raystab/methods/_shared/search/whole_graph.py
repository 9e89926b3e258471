"""From a user's graph to the lists and integer weights that the searches take, and back."""

import numpy as np

from raystab._core.context import Context, rest_on, services
from raystab._core.errors import InputError, warn
from raystab._core.result import TOLERANCE, Certificate, Proof, Result
from raystab._core.units import format_bytes
from raystab.graphs._graph import Graph, adjacency_of
from raystab.methods._shared.search.cliques import CliqueSearch, Solve
from raystab.methods._shared.search.effort import Best, Effort
from raystab.methods._shared.search.keeper import Keeper
from raystab.methods._shared.search.parts import solve_by_parts
from raystab.methods._shared.search.proofs import Proofs
from raystab.solvers._exact.proof import MOST_PROOF_BYTES
from raystab.solvers._scaling import scale_weights

# A graph with more edges has its own lists built only if the complement is not much sparser.
_MOST_EDGES = 30_000_000


def is_clique_instance(graph: Graph) -> bool:
    """Whether the complement is so large and sparse that its neighbourhoods are the better way."""
    density = 2 * graph.complement().m / max(1, graph.n) ** 2
    return graph.n > 1000 and density < (0.05 if graph.m <= _MOST_EDGES else 0.4)


def memory(graph: Graph) -> float:
    """The bytes that the lists of the graph, or of its sparse complement, take at their peak."""
    return 200.0 * graph.n + 60.0 * (graph.complement() if is_clique_instance(graph) else graph).m


class WholeGraph:
    """The vertices of positive weight, and a `Best` for them whose news go to the context.

    Args:
        bounds: Whether upper bounds are reported while they are still above the best set.
    """

    def __init__(self, graph: Graph, context: Context, *, bounds: bool) -> None:
        self._kept = np.flatnonzero(graph.weights > 0)
        self._graph = graph if len(self._kept) == graph.n else graph.subgraph(self._kept)
        self._cliques = is_clique_instance(graph) and len(self._kept) > 0
        self._scaled = scale_weights(self._graph.weights)
        self._context, self._bounds = context, bounds
        self.best = Best(int(self._scaled.weights.sum()), 0, self._report)
        self._reported = 0, self.best.upper
        if len(start := np.flatnonzero(np.isin(self._kept, services(context).start))):
            self.best.offer(start, int(self._scaled.weights[start].sum()))

    def run(self, solve: Solve, effort: Effort) -> Result:
        """Apply a solver to the graph, or to the hard neighbourhoods of its sparse complement."""
        self._resume(effort)
        if self._cliques and not effort.proofs:
            cliques = CliqueSearch(
                adjacency_of(self._graph.complement()), self._scaled.weights, self.best, effort
            )
            cliques.scan()
            cliques.finish(solve)
        elif not (self.best.is_closed() and effort.keeper.earlier("whole")):
            solve(adjacency_of(self._graph), self._scaled.weights, self.best, effort)
        effort.keeper.save()
        return Result(
            vertices=self._kept[self.best.vertices].tolist(), upper=self._upper(), stats=dict(effort.stats)
        )

    def proof(self, proofs: Proofs) -> Proof:
        def certificate() -> Certificate:
            return self._scaled.reduced_certificate(proofs.steps, proofs.certificate())

        return Proof(self._scaled.bound(self.best.upper), certificate)

    def _resume(self, effort: Effort) -> None:
        best = self.best
        if state := effort.keeper.earlier("whole"):
            best.offer(state["vertices"], int(self._scaled.weights[state["vertices"]].sum()))
            if not effort.proofs:  # With proofs, each component brings its own bound back.
                best.cap(int(state["upper"]), by_scip=bool(state["by_scip"]))
            effort.stats["nodes"] += int(state["nodes"])
        effort.keeper.follow(
            "whole",
            lambda: {
                "vertices": best.vertices,
                "upper": best.upper,
                "by_scip": best.by_scip,
                "nodes": effort.stats["nodes"],
            },
        )

    def _upper(self) -> float | None:
        return self._scaled.bound(self.best.upper) if self._bounds or self.best.is_closed() else None

    def _report(self, best: Best) -> None:
        if (best.lower, best.upper) != self._reported:
            vertices = self._kept[best.vertices] if best.lower > self._reported[0] else None
            self._reported = best.lower, best.upper
            rest_on(self._context, "scip" if best.by_scip else "search")
            self._context.report(vertices=vertices, upper=self._upper())


def search_exactly(
    graph: Graph, context: Context, node_limit: int | None = None, *, proof: bool = False
) -> Result:
    """The exact search, which goes on from the context's checkpoint and saves to it."""
    effort = Effort(context, node_limit, tolerance=0.0 if graph.weights.dtype.kind == "i" else TOLERANCE / 2)
    effort.stats["nodes"], effort.keeper = 0, Keeper(services(context).checkpoint)
    whole = WholeGraph(graph, context, bounds=True)
    if not proof:
        return whole.run(solve_by_parts, effort)
    if is_clique_instance(graph) and graph.m > _MOST_EDGES:
        raise InputError(
            f"a proof needs the graph's {graph.m:,} edges in memory, and takes at most {_MOST_EDGES:,}"
        )
    proofs = effort.proofs = Proofs()
    services(context).provers.append(lambda: whole.proof(proofs))
    result = whole.run(solve_by_parts, effort)
    if is_cut_off := proofs.is_full() and not whole.best.is_closed():
        warn(f"the proof is at its limit of {format_bytes(MOST_PROOF_BYTES)}, so the search ends early")
    result.stats.update(proof_bytes=proofs.size, proof_limit_reached=is_cut_off)
    return result
