"""M(K,K) by a linear program over a core of its inequalities, which Lagrangian multipliers choose."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from raystab._context import Context, services
from raystab._deadline import Deadline
from raystab._result import Result
from raystab.cuts._cliques.rows import distinct_cliques
from raystab.cuts._cliques.separation import separate_cliques
from raystab.graphs._graph import Graph
from raystab.methods._lift_project.iterate import useful_part
from raystab.methods._shared.relaxation import Relaxation
from raystab.solvers._lifted.products import homogenized, vertex_rows
from raystab.solvers._lifted.proof import LiftedProver, product_term
from raystab.solvers._lp.interior import interior_duals
from raystab.solvers._lp.rows import Rows

_CLIQUES_PER_VERTEX, _SEARCHES, _STEPS = 6, 50, 1000
_ROWS_PER_COLUMN, _LEAST_ROWS = 2, 5000
# The multipliers' steps over Y's.
_STEP_RATIO = 0.01


def by_core(
    graph: Graph,
    context: Context,
    slacks: tuple[float, float],
    core_size: int | None,
    steps: int | None,
    most: int | None,
) -> Result:
    """`slacks` are the most that a clique may have to be multiplied by variables, and by cliques."""
    graph = useful_part(graph)
    if graph.n == 0:
        return Result(upper=0, stats={"cliques": 0, "core_rows": 0})
    relaxation, clock = Relaxation(graph, context), context.deadline
    relaxation.optimize_cliques(min_gain=1e-3, share=0.15)
    most = most or max(200, _CLIQUES_PER_VERTEX * graph.n)
    cliques = _candidates(relaxation, context, most)
    slack = cliques.slacks(relaxation.program.x)
    chosen = np.argsort(slack, kind="stable")[: min(most, np.count_nonzero(slack <= max(slacks) + 1e-9))]
    rows = sparse.vstack([vertex_rows(graph.n), homogenized(cliques.matrix[chosen])], format="csr")
    pool = _pool(cliques.select(chosen), slack[chosen], slacks)
    prover = LiftedProver(graph.to_numpy(), graph.weights)
    services(context).provers.append(prover.proof)
    size = core_size or max(_LEAST_ROWS, int(_ROWS_PER_COLUMN * (graph.n + prover.free.sum() // 2)))
    with relaxation.timed("selection_seconds"):
        deadline = clock.within(0.3 * clock.remaining())
        ranks = pool if pool.sum() <= size else _lagrangian(prover, rows, pool, steps or _STEPS, deadline)
        picked = np.argsort(-ranks.ravel().astype(np.float32), kind="stable")[
            : min(size, np.count_nonzero(ranks))
        ]
        first, second = np.divmod(picked, len(pool))
    with relaxation.timed("solve_seconds"):
        matrix, rhs = _written_out(prover, rows[first], rows[second])
        duals = interior_duals(
            np.append(prover.weights, np.zeros(matrix.shape[1] - graph.n)), matrix, rhs, clock
        )
    multipliers = sparse.csr_array((duals, (first, second)), shape=pool.shape)
    upper = prover.bound([product_term(rows, multipliers)], clique_products=True)
    stats = {
        "cliques": len(chosen),
        "pool_rows": int(pool.sum()),
        "core_rows": len(picked),
        "core_columns": matrix.shape[1],
    }
    return Result(upper=min(upper, relaxation.program.bound), stats=stats | relaxation.stats)


def _candidates(relaxation: Relaxation, context: Context, most: int) -> Rows:
    """The cliques of the cutting planes, and if those are few, others that are heavy near the solution."""
    cliques, x, rng = distinct_cliques(relaxation.cliques), relaxation.program.x, relaxation.rng
    for _ in context.until_deadline(range(_SEARCHES)):
        if cliques.size >= most:
            break
        near = (x + x.mean()) * rng.random(len(x)) ** 2
        found = separate_cliques(relaxation.neighbors, near, np.arange(len(x)), rng, steps=0)
        cliques = distinct_cliques(Rows.stack([cliques, found]))
    return cliques


def _pool(cliques: Rows, slack: NDArray[np.float64], limits: tuple[float, float]) -> NDArray[np.bool_]:
    """Which products of K's rows may enter the core, in the lower triangle."""
    n = cliques.matrix.shape[1]
    pool = np.zeros((n + len(slack),) * 2, np.bool_)
    # A clique times one of its own vertices is 0 ≥ 0, whose multiplier would grow without end.
    pool[n:, :n] = (slack <= limits[0] + 1e-9)[:, None] & (cliques.matrix.toarray() == 0)
    pool[n:, n:] = np.tril(np.outer(slack <= limits[1] + 1e-9, slack <= limits[1] + 1e-9))
    return pool


def _lagrangian(
    prover: LiftedProver, rows: Any, pool: NDArray[np.bool_], steps: int, deadline: Deadline
) -> Any:
    """The multipliers after subgradient steps on the relaxation that keeps only 0 ≤ Y ≤ 1.

    With the subproblem's 0-1 solutions as subgradients it takes hours to tell the useful inequalities from
    the rest. So Y moves only part of the way to that solution, as in the method of Pock and Chambolle (2011),
    whose step for each inequality and each entry is one over the number of its terms.
    """
    n, k = prover.n, rows.toarray().astype(np.float32)
    mask, moving = (pool | pool.T).astype(np.float32), np.pad(prover.free, (1, 0)).astype(np.float32)
    diagonal = np.arange(1, n + 1)

    def tied(matrix: Any) -> Any:
        """The matrix with each xᵢ's three entries summed, and spread over them again."""
        total = matrix.diagonal()[1:] + 2 * matrix[0, 1:]
        matrix[0, 1:] = matrix[1:, 0] = matrix[diagonal, diagonal] = total
        return matrix

    moving[0, 1:] = moving[1:, 0] = moving[diagonal, diagonal] = 1
    sizes, ratio = np.abs(k), np.float32(_STEP_RATIO)
    rates = ratio * mask / np.maximum(sizes @ moving @ sizes.T, 1)
    gives = moving / (ratio * np.maximum(tied(sizes.T @ mask @ sizes), 1))
    objective = np.diag(np.append(0, prover.weights)).astype(np.float32)
    y, multipliers, change = np.zeros_like(objective), np.zeros_like(mask), np.empty_like(mask)
    y[0, 0] = 1
    for _ in range(steps):
        if deadline.expired():
            break
        before, y = y, (y + gives * tied(objective + k.T @ multipliers @ k)).clip(0, 1)
        np.matmul(k @ (2 * y - before), k.T, out=change)
        change *= rates
        multipliers -= change
        np.maximum(multipliers, 0, out=multipliers)
    return multipliers * pool


def _written_out(prover: LiftedProver, left: Any, right: Any) -> tuple[Any, NDArray[np.float64]]:
    """The products of these pairs of rows, as ``matrix @ z <= rhs`` over the xᵢ and the non-edges' xᵢⱼ."""
    n, count = prover.n, left.shape[0]
    places = np.full((n + 1, n + 1), -1)
    i, j = np.nonzero(np.tril(prover.free))
    places[i + 1, j + 1] = places[j + 1, i + 1] = n + np.arange(len(i))
    places[0, 1:] = places[1:, 0] = places[np.arange(1, n + 1), np.arange(1, n + 1)] = np.arange(n)
    # Each entry of a left row meets all of its partner.
    owners = np.repeat(np.arange(count), np.diff(left.indptr))
    met = right[owners].tocoo()
    columns, values = places[left.indices[met.row], met.col], -left.data[met.row] * met.data
    kept = columns >= 0
    matrix = sparse.csr_array(
        (values[kept], (owners[met.row][kept], columns[kept])), shape=(count, n + len(i))
    )
    matrix.eliminate_zeros()
    return matrix, (left[:, [0]].toarray() * right[:, [0]].toarray()).ravel()
