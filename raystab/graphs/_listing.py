"""What a source lists, and the simple graph that this comes to."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._core.errors import InputError
from raystab.graphs._adjacency import from_arcs
from raystab.graphs._attributes import Attributes
from raystab.graphs._graph import Graph, altered

EDGE_WEIGHTS_IGNORED = "the values on the edges were ignored: only vertices have weights"


class Listing(NamedTuple):
    """A graph as a reader found it, with its loops, repeats and directions."""

    labels: Sequence[Hashable]
    pairs: NDArray[np.integer]
    weights: Any = None
    directed: bool = False
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()  # for `raystab info` alone
    attributes: Attributes | None = None  # in a format whose vertices can have some
    pace: bool = False  # whether it is an instance of the PACE challenge


class Options(NamedTuple):
    """How to read a source. With `weigh` off, the weights will come from elsewhere."""

    format: str | None = None
    allow_truncated: bool = False
    weight_attribute: str | None = None
    weigh: bool = True


class Reading(NamedTuple):
    """A graph, and how it came from its source."""

    graph: Graph
    format: str
    path: str | None = None
    compression: str | None = None
    complemented: bool = False
    loops_dropped: int = 0
    repeats_merged: int = 0
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


def weighed(listing: Listing, options: Options) -> Listing:
    """With the weights that its vertices' attributes hold."""
    if not options.weigh:
        return listing
    if listing.attributes is None:
        refuse_attribute(options)
        return listing
    weights, warnings, notes = listing.attributes.weights(listing.labels, options.weight_attribute)
    return listing._replace(
        weights=weights, warnings=[*listing.warnings, *warnings], notes=[*listing.notes, *notes]
    )


def refuse_attribute(options: Options) -> None:
    """For a source whose vertices have no attributes."""
    if options.weigh and options.weight_attribute is not None:
        raise InputError(
            f"the vertices have no attributes in this form, so none is named {options.weight_attribute!r}. "
            "To take the weights from a second file, pass --weights or set weights"
        )


def simplify(listing: Listing, name: str, format: str) -> Reading:
    labels, pairs = listing.labels, listing.pairs
    graph = Graph(len(labels), pairs, weights=listing.weights, labels=labels, name=name)
    graph = altered(graph, pace=True) if listing.pace else graph
    looped = pairs[pairs[:, 0] == pairs[:, 1], 0]
    loops = len(np.unique(looped)) if len(looped) else 0
    warnings = list(listing.warnings)
    if loops:
        first = labels[int(looped[0])]
        warnings.append(
            f"dropped the self-loop on vertex {first!r}"
            if loops == 1
            else f"dropped {loops:,} self-loops, the first on vertex {first!r}"
        )
    if listing.directed:
        warnings.append("the graph is directed: each arc was read as an edge")
    repeats = len(pairs) - len(looped) - graph.m
    return Reading(
        graph, format, loops_dropped=loops, repeats_merged=repeats, warnings=warnings, notes=listing.notes
    )


def is_symmetric(n: int, pairs: NDArray[np.integer]) -> bool:
    """Whether each pair is also listed the other way round."""
    tails, heads = pairs.T
    forward, backward = from_arcs(n, tails, heads), from_arcs(n, heads, tails)
    return np.array_equal(forward.indptr, backward.indptr) and np.array_equal(
        forward.indices, backward.indices
    )


def list_entries(
    labels: range, pairs: NDArray[np.integer], values: NDArray[Any], *, mirrored: bool
) -> Listing:
    """The graph of an adjacency matrix's entries. Those of a `mirrored` one stand for both directions."""
    warnings = []
    if zeros := len(values) - np.count_nonzero(values):
        warnings.append(f"entries that are 0 were not read as edges: {zeros:,} of them")
        pairs, values = pairs[values != 0], values[values != 0]
    if (values[pairs[:, 0] != pairs[:, 1]] != 1).any():
        warnings.append(EDGE_WEIGHTS_IGNORED)
    directed = not mirrored and not is_symmetric(len(labels), pairs)
    if not mirrored and not directed:
        pairs = pairs[pairs[:, 0] <= pairs[:, 1]]
    return Listing(labels, pairs, directed=directed, warnings=warnings)
