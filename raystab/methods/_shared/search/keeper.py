"""What the exact search keeps in a checkpoint: the best set, and the state of each long component.

A resumed search does the reductions again. It knows a component by a hash of its edges and weights, so a
state is never applied to another graph, whatever the reductions come to.
"""

import hashlib
import io
from collections.abc import Callable
from typing import Any

import numpy as np

from raystab._core.checkpoint import Checkpoint
from raystab.solvers._reductions.reduction import Part

State = dict[str, Any]


class Keeper:
    """States are arrays by name. Those of earlier runs stay until a search of this run takes them over."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint = checkpoint
        self._states: dict[str, State] = {}
        self._live: dict[str, Callable[[], State]] = {}
        for record in checkpoint.resumed():
            with np.load(io.BytesIO(record), allow_pickle=False) as arrays:
                for name in arrays:
                    key, _, field = name.partition(".")
                    self._states.setdefault(key, {})[field] = arrays[name]

    def key_of(self, part: Part) -> str:
        digest = hashlib.sha256()
        for array in (*part.adjacency, part.weights) if self._checkpoint.is_kept else ():
            digest.update(array.astype(np.int64).data)
        return digest.hexdigest()

    def earlier(self, key: str) -> State | None:
        return self._states.get(key)

    def follow(self, key: str, state: Callable[[], State]) -> None:
        if self._checkpoint.is_kept:
            self._live[key] = state

    def save_if_due(self) -> None:
        if self._checkpoint.is_due():
            self.save()

    def save(self) -> None:
        if not self._checkpoint.is_kept:
            return
        states = self._states | {key: state() for key, state in self._live.items()}
        arrays = {f"{key}.{field}": value for key, state in states.items() for field, value in state.items()}
        np.savez(record := io.BytesIO(), **arrays)
        self._checkpoint.replace(record.getvalue())
