"""Checkpoints as files, and what tells one trial's from another's."""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from raystab._core.atomic import replace_file
from raystab._core.checkpoint import Checkpoint, Piece
from raystab._core.errors import InputError, RunError, warn
from raystab.graphs._graph import Graph, digest_of
from raystab.trial._method import Method

# These only say when to stop, so a run may go on from one with other values.
_STOPPING = ("target", "node_limit")
# Raise it when the records of any method change their form.
_FORMAT = 1


def identity(method: Method, params: dict[str, Any], seed: int, graph: Graph) -> bytes:
    settings = {name: value for name, value in params.items() if name not in _STOPPING}
    return json.dumps([_FORMAT, method.name, method.version, settings, seed, digest_of(graph)]).encode()


def write_piece(path: Path, piece: Piece) -> None:
    """Return once it is on the disk. A piece that would leave a gap is dropped."""
    try:
        if piece.offset == 0:
            path.parent.mkdir(exist_ok=True)
            replace_file(path, lambda file: file.write(piece.data))
        elif path.exists() and path.stat().st_size >= piece.offset:
            with path.open("r+b") as file:
                file.truncate(file.seek(piece.offset))
                file.write(piece.data)
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise RunError(f"cannot write the checkpoint {path}: {error.strerror or error}") from None


@contextmanager
def checkpoint_in(folder: Path, method: Method, key: bytes) -> Iterator[Checkpoint]:
    """The folder's checkpoint with this identity, for one run at a time. Others are left alone."""
    path = folder / f"{method.name}-{hashlib.sha256(key).hexdigest()[:16]}.checkpoint"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = path.with_name(f".{path.stem}.lock").open("w")
    except OSError as error:
        raise InputError(f"cannot keep checkpoints in {folder}: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is using {path}: wait for it, or choose another folder") from None
        if not path.exists() and any(folder.glob("*.checkpoint")):
            warn(f"{folder} has checkpoints of other graphs, settings or versions only: starting afresh")
        yield Checkpoint(lambda: key, partial(write_piece, path), path.read_bytes() if path.exists() else b"")
