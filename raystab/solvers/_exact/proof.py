"""A search's segments as one proof, and the proof of a bound that is already known."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from raystab._core.deadline import Deadline
from raystab._core.result import Certificate
from raystab.solvers._exact.frontier import advance, whole_tree
from raystab.solvers._exact.tree import MAX_VERTICES, Frontier, make_problem

# A trial's proofs end at about this size. They are held in memory, several times over while they are stored.
MOST_PROOF_BYTES = 400_000_000
# The work between two looks at a proof's size.
_SLICE_WORK = 20_000_000


def joined(vertices: NDArray[np.int64], segments: Iterable[bytes]) -> bytes:
    """The search's vertex i is the checker's ``vertices[i]``."""
    return b"".join([np.append(len(vertices), vertices).astype("<u4").tobytes(), *segments])


def as_arrays(proofs: list[bytes]) -> Certificate:
    ends = np.cumsum([len(proof) for proof in proofs], dtype=np.int64)
    return {"proofs": np.frombuffer(b"".join(proofs), np.uint8), "ends": ends}


def search_certificate(vertices: NDArray[np.int64], segments: Iterable[bytes]) -> Certificate:
    return {"kind": "search", **as_arrays([joined(vertices, segments)])}


def side_by_side(parts: list[tuple[NDArray[np.int64], NDArray[np.uint8]]]) -> Certificate:
    """A graph's certificate, from the vertices of each of its components and a proof in their numbering."""
    proofs = []
    for vertices, own in parts:
        start = 4 + 4 * len(vertices)
        proofs.append(joined(vertices[own[4:start].view("<u4")], [own[start:].tobytes()]))
    return {"kind": "search", **as_arrays(proofs)}


def prove_bound(
    rows: NDArray[np.uint64],
    weights: NDArray[np.int64],
    names: NDArray[np.int64],
    bound: int,
    deadline: Deadline,
    most_bytes: int = MOST_PROOF_BYTES,
) -> bytes | None:
    """None if the bound is false, or if the time or the room runs out. `names` are the checker's vertices."""
    if len(weights) > MAX_VERTICES:
        return None
    problem = make_problem(rows, weights)._replace(logs=True)
    frontier = Frontier(whole_tree(problem), bound)
    while frontier.subtrees:
        frontier = advance(problem, frontier, work=frontier.work + _SLICE_WORK, deadline=deadline)
        is_late = bool(frontier.subtrees) and deadline.expired()
        if is_late or frontier.cutoff > bound or sum(map(len, frontier.segments)) > most_bytes:
            return None
    return joined(names[problem.order], frontier.segments)
