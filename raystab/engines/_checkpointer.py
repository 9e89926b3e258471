"""The portfolio's checkpoint: arrays by graph and by engine.

A resumed run does the reductions again. It knows a graph by a hash of its edges and weights, so a state is
never applied to another graph, whatever the reductions come to.
"""

import hashlib
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystab._core.checkpoint import Checkpoint

Arrays = dict[str, Any]


class Checkpointer:
    """A state stays, from run to run, until it is replaced."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        self._states: dict[tuple[str, str], Arrays] = {}
        for record in checkpoint.resumed():
            with np.load(io.BytesIO(record), allow_pickle=False) as arrays:
                for path in arrays:
                    key, name, field = path.split(".")
                    self._states.setdefault((key, name), {})[field] = arrays[path]

    def key_of(self, *arrays: NDArray[Any]) -> str:
        digest = hashlib.sha256()
        for array in arrays if self.checkpoint.is_kept else ():
            digest.update(array.astype(np.int64).data)
        return digest.hexdigest()

    def earlier(self, key: str, name: str) -> Arrays:
        return self._states.get((key, name), {})

    def keep(self, key: str, name: str, state: Arrays) -> None:
        self._states[key, name] = {field: np.asarray(value) for field, value in state.items()}

    def save(self) -> None:
        arrays = {
            f"{key}.{name}.{field}": value
            for (key, name), state in self._states.items()
            for field, value in state.items()
        }
        np.savez(record := io.BytesIO(), **arrays)
        self.checkpoint.replace(record.getvalue())


def joined(rows: Iterable[NDArray[Any]]) -> Arrays:
    """Arrays of different lengths, as two that a checkpoint can hold."""
    listed = list(rows)
    return {
        "entries": np.concatenate(listed) if listed else np.empty(0, np.int64),
        "ends": np.cumsum(list(map(len, listed)), dtype=np.int64),
    }


def split(state: Arrays) -> list[NDArray[Any]]:
    """The inverse of `joined`."""
    return np.split(state["entries"], state["ends"])[:-1]
