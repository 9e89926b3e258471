"""The checkpoints of a sweep's unfinished trials, in its output folder."""

from contextlib import suppress
from pathlib import Path

from raystab._core.checkpoint import Piece
from raystab.sweep._plan import Trial
from raystab.trial._resuming import write_piece


class Checkpoints:
    def __init__(self, store: Path) -> None:
        self._folder = store / "checkpoints"

    def load(self, trial: Trial) -> bytes | None:
        if not trial.call.method.resumable:
            return None
        with suppress(FileNotFoundError):
            return self._path(trial).read_bytes()
        return b""

    def save(self, trial: Trial, pieces: list[Piece]) -> None:
        for piece in pieces:
            write_piece(self._path(trial), piece)

    def drop(self, trial: Trial) -> None:
        if trial.call.method.resumable:
            self._path(trial).unlink(missing_ok=True)

    def _path(self, trial: Trial) -> Path:
        return self._folder / f"{trial.key}.checkpoint"
