"""What travels between the driver, the actors and their worker processes.

Methods, graphs and tasks travel as bytes that only a worker process unpickles, so that nothing of a user's
runs in an actor.
"""

from typing import NamedTuple

from raystab._core.result import Result


class Limits(NamedTuple):
    seconds: float | None = None
    memory: int | None = None


class TrialJob(NamedTuple):
    """A trial to run. `owner` names this attempt, so that its work can be stopped wherever it is."""

    owner: str
    call: bytes  # The Method and its parameters.
    seed: int
    limits: Limits
    workers: int = 1
    threads: int = 1
    # Whether a process that earlier work has bloated may answer `Stale` instead.
    may_decline: bool = True
    # What earlier attempts have saved, for a method that can be resumed.
    checkpoint: bytes | None = None


class BatchJob(NamedTuple):
    """Tasks to run. `shared_key` names their shared argument, which a process keeps until the next."""

    ticket: int
    batch: bytes
    shared_key: str
    memory_limit: int | None = None
    may_decline: bool = False


class Usage(NamedTuple):
    cpu_seconds: float = 0.0
    peak_memory: int = 0


class Outcome(NamedTuple):
    """How a trial ended."""

    result: Result
    usage: Usage | None = None
    error: str | None = None
    log: str = ""


class Returned(NamedTuple):
    """The outcomes of the first trials of a call, and how many more have started. The rest have not."""

    outcomes: list[Outcome]
    running: int = 0


class BatchOutcome(NamedTuple):
    """How a batch ended: `value` is its pickled `Done`, or the exception to raise in the method."""

    ticket: int
    value: bytes
    usage: Usage = Usage()
    log: str = ""


class Stale(NamedTuple):
    """The process holds too much memory from earlier work, and must be replaced."""


class Clock(NamedTuple):
    """The trial's clock shows `elapsed`. The process had used `cpu_seconds` at its start."""

    elapsed: float
    cpu_seconds: float
    paused: bool = False


class Submit(NamedTuple):
    """A method asks for a batch to be run. `shared` is None if it is the same as before."""

    job: BatchJob
    shared: bytes | None


class Finished(NamedTuple):
    """A process is done with its job. It is `spent` if the job left threads or processes behind."""

    outcome: Outcome | BatchOutcome
    spent: bool
