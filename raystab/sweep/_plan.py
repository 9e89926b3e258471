"""The trials of an experiment, each with the key under which it is stored."""

import hashlib
import json
import pickle
import tempfile
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import IO, Any, NamedTuple

from raystab._errors import RunError
from raystab.graphs._graph import Graph, altered
from raystab.sweep._calls import Call
from raystab.sweep._evidence import labelled_digest
from raystab.sweep._experiment import Experiment

# Graphs beyond this many bytes wait for their trials in a temporary file.
_GRAPH_BYTES_IN_MEMORY = 128 * 2**20


@dataclass(eq=False)
class Instance:
    """A graph of the experiment, pickled for the workers. `digest` covers its edges, weights and labels."""

    name: str
    n: int
    m: int
    weighted: bool
    labels: Sequence[int | str]
    digest: str
    spool: IO[bytes]
    span: range

    def packed(self) -> bytes:
        self.spool.seek(self.span.start)
        return self.spool.read(len(self.span))


class Trial(NamedTuple):
    key: str
    instance: Instance
    call: Call
    seed: int

    @property
    def graph_key(self) -> str:
        return self.instance.digest

    def packed_graph(self) -> bytes:
        return self.instance.packed()

    def packed_call(self) -> bytes:
        return self.call.packed

    def __str__(self) -> str:
        return f"{self.call.label} on {self.instance.name}" + (f" with seed {self.seed}" if self.seed else "")


def plan_trials(experiment: Experiment) -> list[Trial]:
    """Read every graph, so that a bad one is found before anything runs. Equal graphs share keys."""
    calls = experiment._calls()
    for call in calls:
        _ = call.packed
    _tell_apart(calls, "label", lambda call: _hash(call.identity))
    instances = _instances(experiment)
    _tell_apart(instances, "name", lambda instance: instance.digest)
    limits = json.dumps([*experiment._limits, experiment._cores])
    return [
        Trial(_hash(f"{instance.digest} {call.identity} {seed} {limits}"), instance, call, seed)
        for instance in instances
        for call in calls
        for seed in experiment._seeds
    ]


def _instances(experiment: Experiment) -> list[Instance]:
    spool = tempfile.SpooledTemporaryFile(_GRAPH_BYTES_IN_MEMORY)  # noqa: SIM115
    instances: dict[tuple[str, str], Instance] = {}
    for graph in experiment._load_graphs():
        labels = _stored_labels(graph.labels)
        digest = labelled_digest(graph, labels)
        if (graph.name, digest) not in instances:
            span = _append(spool, altered(graph, labels=labels))
            instances[graph.name, digest] = Instance(
                graph.name, graph.n, graph.m, bool((graph.weights != 1).any()), labels, digest, spool, span
            )
    return list(instances.values())


def _append(spool: IO[bytes], graph: Graph) -> range:
    start = spool.tell()
    try:
        pickle.dump(graph, spool, protocol=pickle.HIGHEST_PROTOCOL)
    except OSError as error:
        raise RunError(f"cannot keep the graphs in {tempfile.gettempdir()}: {error.strerror}") from None
    return range(start, spool.tell())


def _stored_labels(labels: Sequence[Hashable]) -> Sequence[int | str]:
    """Labels as a store holds them: whole numbers or text, and a range if they count up."""
    if isinstance(labels, range) and labels.step == 1 and labels:
        return labels
    stored = [int(v) if isinstance(v, Integral) and abs(int(v)) < 2**63 else str(v) for v in labels]
    first = stored[0] if stored and isinstance(stored[0], int) else 0
    counting = range(first, first + len(stored))
    return counting if stored == list(counting) else stored


def _tell_apart(things: Sequence[Any], field: str, digest: Any) -> None:
    """Give things that share a name a suffix that depends on their content, and so not on their order."""
    counts = Counter(getattr(thing, field) for thing in things)
    for thing in things:
        if counts[name := getattr(thing, field)] > 1:
            setattr(thing, field, f"{name}-{digest(thing)[:6]}")


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]
