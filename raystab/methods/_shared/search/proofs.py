"""The proof of an exact search as it grows: the reductions, and a record for each component."""

import numpy as np
from numpy.typing import NDArray

from raystab._core.deadline import Deadline
from raystab._core.result import Certificate
from raystab.methods._shared.search.keeper import State
from raystab.solvers._exact import proof

# How fast a proof is gathered and handed on after the search, on the low side.
_BYTES_PER_SECOND = 100e6


class Record:
    """A component's segments so far, and the last whole proof that was made of them.

    Attributes:
        vertices: The component's, in the reduced graph.
        upper: What that proof shows; None while there is none.
    """

    def __init__(self, vertices: NDArray[np.int64]) -> None:
        self.vertices, self.size = vertices, 0
        self.upper: int | None = None
        self.segments: list[bytes] = []
        self._order, self._whole = vertices[:0], list[bytes]()

    def add(self, segments: tuple[bytes, ...]) -> None:
        self.segments += segments
        self.size += sum(map(len, segments))

    def start_again(self) -> None:
        self.segments, self.size = [], 0

    def conclude(self, order: NDArray[np.int64], segments: list[bytes], upper: int) -> None:
        self._order, self._whole, self.upper = order, segments, upper

    def packed(self) -> bytes:
        return proof.joined(self.vertices[self._order], self._whole)

    def state(self) -> State:
        """The whole proof mostly begins with the segments so far, which are then saved once."""
        pairs = enumerate(zip(self._whole, self.segments, strict=False))
        shared = next((i for i, (a, b) in pairs if a is not b), min(len(self._whole), len(self.segments)))
        arrays = proof.as_arrays(self.segments + self._whole[shared:])
        counts = [len(self.segments), shared, -1 if self.upper is None else self.upper]
        return {**arrays, "proof_order": self._order, "proof_counts": counts}

    def resume(self, state: State) -> None:
        count, shared, upper = state["proof_counts"].tolist()
        segments = [segment.tobytes() for segment in np.split(state["proofs"], state["ends"])[:-1]]
        self.add(tuple(segments[:count]))
        if upper >= 0:
            self.conclude(state["proof_order"], segments[:shared] + segments[count:], upper)


class Proofs:
    """`records` are by the `Best` of their component."""

    def __init__(self) -> None:
        self.steps = np.empty(0, np.int64)
        self.records: dict[object, Record] = {}
        self.size = 0

    def grow(self, size: int) -> None:
        self.size += size

    def is_full(self) -> bool:
        return self.size > proof.MOST_PROOF_BYTES

    def has_time(self, deadline: Deadline) -> bool:
        return deadline.remaining() > self.size / _BYTES_PER_SECOND - 0.5

    def certificate(self) -> Certificate:
        """For the reduced graph."""
        return {"kind": "search", **proof.as_arrays([record.packed() for record in self.records.values()])}
