"""Graphs in plain lists and dicts, as Python programs hold them and as JSON files do."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from raystab._core.errors import InputError
from raystab.graphs._attributes import Attributes
from raystab.graphs._headings import end_columns
from raystab.graphs._limits import MAX_NESTING, check_size
from raystab.graphs._listing import EDGE_WEIGHTS_IGNORED, Listing
from raystab.graphs._matrices import is_like_adjacency, list_matrix
from raystab.graphs._names import Numbering, as_labels, in_order

# What libraries call the list of edges in the node-link form, and a node's identity.
_EDGE_KEYS = ("links", "edges", "adjacency")
_ID_KEYS = ("id", "key", "name", "label")
_NEVER_LISTS = (str, bytes, bytearray)


def list_collection(source: Iterable[Any], *, from_json: bool = False) -> Listing:
    """Node-link data, a dict of neighbours, pairs, or the rows of a matrix. JSON's keys are always text."""
    if not isinstance(source, Mapping):
        return _list_rows(list(source))
    for wrapper in ("elements", "graph"):  # Cytoscape's, and the JSON Graph Format's.
        if isinstance(inner := source.get(wrapper), Mapping) and "nodes" in inner and "nodes" not in source:
            return _list_node_link({"directed": source.get("directed"), **inner})
    if _is_node_link(source):
        return _list_node_link(source)
    if source.keys() - {"index"} == {"columns", "data"} and _is_list(source["data"]):  # pandas, "split".
        ends = end_columns(source["columns"]) if _is_list(source["columns"]) else None
        if ends is None or not all(_is_list(row) and len(row) > max(ends) for row in source["data"]):
            raise InputError("a table of edges needs the columns source and target")
        return list_pairs((row[ends[0]], row[ends[1]]) for row in source["data"])
    ends = None if len(source) >= 10 else (0, 1) if list(source)[:2] == ["u", "v"] else end_columns(source)
    # pandas gives each column as a dict by row.
    table = {
        key: list(each.values()) if isinstance(each, Mapping) else each
        for key, each in source.items()
        if ends
    }
    if ends and _are_columns(table):
        columns = list(table.values())
        return list_pairs(zip(columns[ends[0]], columns[ends[1]], strict=True))
    return _list_neighbors(source, from_json)


def list_pairs(edges: Iterable[Any]) -> Listing:
    """Each edge is a pair, perhaps with a value or a dict after it, or a dict that names its ends."""
    numbering, ends = Numbering(), [_ends(edge, place) for place, edge in enumerate(edges)]
    pairs = numbering.of(end for u, v, _ in ends for end in (u, v)).reshape(-1, 2)
    check_size("the list of edges", len(numbering.numbers), len(pairs))
    valued = any(value for _, _, value in ends)
    return Listing(*in_order(list(numbering.numbers), pairs), warnings=[EDGE_WEIGHTS_IGNORED] * valued)


def _list_rows(rows: list[Any]) -> Listing:
    """Two numbers twice are two edges, unless they are bits. A larger square may be a matrix."""
    n = len(rows)
    if n > 1 and all(_is_list(row) and len(row) == n and all(map(_is_entry, row)) for row in rows):
        square = np.array([list(row) for row in rows], np.float64)
        if not np.isfinite(square).all():
            raise InputError("an entry of the adjacency matrix is not a finite number")
        if n > 3 or (is_like_adjacency(square) and (n == 3 or np.isin(square, (0, 1)).all())):
            listing = list_matrix(square != 0, range(n), valued=not np.isin(square, (0, 1)).all())
            could_be_edges = n == 3 and len({frozenset(row[:2]) for row in square if row[0] != row[1]}) == 3
            doubt = "it was read as an adjacency matrix: if it is three edges with values, leave those out"
            return listing._replace(warnings=[doubt, *listing.warnings]) if could_be_edges else listing
    return list_pairs(rows)


def _list_neighbors(lists: Mapping[Any, Any], from_json: bool) -> Listing:
    numbering, arcs = Numbering(), []
    for vertex, neighbors in lists.items():
        if neighbors is not None and not _is_list(neighbors) and not isinstance(neighbors, Mapping):
            raise InputError(
                f"a dict must give each vertex a list of its neighbours, or have the keys nodes and edges, "
                f"but {vertex!r} has {repr(neighbors)[:40]}"
            )
        if isinstance(neighbors, Mapping):  # As a row of a matrix.
            neighbors = [other for other, value in neighbors.items() if not (_is_entry(value) and value == 0)]
        arcs += [(vertex, _name(other)) for other in (() if neighbors is None else neighbors)]
    if strange := next(
        (v for _, v in arcs if isinstance(v, tuple) and v and v not in lists and v[0] in lists), None
    ):
        raise InputError(
            f"the neighbour {strange!r} looks like a vertex with a value: list the vertices alone"
        )
    names: list[Any] = [*lists, *(end for arc in arcs for end in arc)]
    # In {"1": [2], "2": [1]} a key and a number are one vertex.
    numbers = numbering.of(map(str, names) if from_json else names)
    labels = list(numbering.numbers)
    check_size("the dict of neighbours", len(labels), len(arcs))
    if from_json:
        labels = list(as_labels(list(map(str, labels))))
    return Listing(labels, numbers[len(lists) :].reshape(-1, 2))


def _is_node_link(source: Mapping[Any, Any]) -> bool:
    """A dict of neighbours may have a vertex named ``edges`` too, but its list would hold vertices."""
    edges = next((source[key] for key in _EDGE_KEYS if _is_list(source.get(key))), None)
    if edges is None:
        return False
    nested = all(_is_list(edge) or isinstance(edge, Mapping) for edge in edges)
    return nested and (len(edges) > 0 or "nodes" in source or "vertices" in source)


def _list_node_link(source: Mapping[Any, Any]) -> Listing:
    edges: Any = next((source[key] for key in _EDGE_KEYS if _is_list(source.get(key))), [])
    nodes = source.get("nodes", source.get("vertices"))
    if nodes is None or isinstance(nodes, int):
        return _list_counted(list_pairs(edges), source.get("n", nodes), bool(source.get("directed")))
    if isinstance(nodes, Mapping):
        nodes = [{**(each if isinstance(each, Mapping) else {}), "id": key} for key, each in nodes.items()]
    if not _is_list(nodes):
        raise InputError(f"nodes must be a list, not {repr(nodes)[:40]}")
    index, attributes = dict[Hashable, int](), Attributes()
    for vertex, node in enumerate(nodes):
        fields = _fields(node) if isinstance(node, Mapping) else {"id": node}
        label = _name(next((fields[key] for key in _ID_KEYS if key in fields), vertex))
        if index.setdefault(label, vertex) != vertex:
            raise InputError(f"a second node has the id {label!r}")
        attributes.update(vertex, {name: value for name, value in fields.items() if value is not None})
    if _is_list(source.get("weights")) and len(source["weights"]) == len(index) != len(edges):
        for vertex, weight in enumerate(source["weights"]):
            attributes.set(vertex, "weight", weight)
    # networkx's other form has a list of neighbours for each node.
    if "adjacency" in source and edges is source["adjacency"]:
        if len(edges) != len(index) or not all(map(_is_list, edges)):
            raise InputError("adjacency must have one list of neighbours for each node")
        edges = [
            (label, other.get("id") if isinstance(other, Mapping) else other)
            for label, others in zip(index, edges, strict=True)
            for other in others
        ]
    ends = [end for place, edge in enumerate(edges) for end in _ends(edge, place)[:2]]
    check_size("the nodes and edges", len(index), len(ends) // 2)
    numbers, warnings = _find_ends(ends, index)
    pairs = np.array(numbers, np.int32).reshape(-1, 2)
    return Listing(list(index), pairs, None, bool(source.get("directed")), warnings, attributes=attributes)


def _list_counted(listing: Listing, n: Any, directed: bool) -> Listing:
    """With a count in place of the nodes, the vertices are the numbers from 1, or from 0 if that occurs."""
    if not isinstance(n, int):
        return listing._replace(directed=directed)
    check_size("the count of nodes", n)
    labels = range(max(n, 0)) if 0 in listing.labels else range(1, n + 1)
    if strangers := [label for label in listing.labels if not isinstance(label, int) or label not in labels]:
        raise InputError(f"an edge names {strangers[0]!r}, which is not among the {n:,} vertices")
    pairs = (np.array(listing.labels, np.int32) - labels.start)[listing.pairs]
    return listing._replace(labels=labels, pairs=pairs, directed=directed)


def _find_ends(ends: list[Hashable], index: dict[Hashable, int]) -> tuple[list[Any], list[str]]:
    """Edges name their ends by id; or, as in D3's data, by their places in the list of nodes."""
    if all(end in index for end in ends):
        return [index[end] for end in ends], []
    by_text = {str(label): vertex for label, vertex in index.items()}
    places = all(type(end) is int and 0 <= end < len(index) for end in ends)
    if all(str(end) in by_text for end in ends):
        found = [by_text[str(end)] for end in ends]
        doubt = "the edges' numbers were read as ids, though they could be places in the list of nodes"
        return found, [doubt] * (places and found != ends)
    if places:
        doubt = "some edges name no node's id, so all were read as places in the list of nodes, from 0"
        return ends, [doubt] * any(label.lstrip("-").isdigit() for label in by_text)
    place, stranger = next((place, end) for place, end in enumerate(ends) if str(end) not in by_text)
    raise InputError(f"edge {place // 2 + 1} names {stranger!r}, but no node has that id")


def _ends(edge: Any, place: int) -> tuple[Hashable, Hashable, bool]:
    """An edge's two vertices, and whether a number follows them."""
    if isinstance(edge, Mapping):
        fields = _fields(edge)
        if "source" in fields and "target" in fields:
            edge = fields["source"], fields["target"]
        elif columns := end_columns(fields):
            edge = [list(fields.values())[column] for column in columns]
        elif len(fields) == 2:
            edge = list(fields.values())
    parts = list(edge) if _is_list(edge) else []
    if len(parts) not in (2, 3) or parts[0] is None or parts[1] is None:
        raise InputError(f"edge {place + 1} is not a pair of vertices: {repr(edge)[:60]}")
    # After a layout, D3 has the nodes themselves in place of their ids.
    u, v = (_name(end.get("id", end) if isinstance(end, Mapping) else end) for end in parts[:2])
    return u, v, len(parts) == 3 and not isinstance(parts[2], Mapping)


def _fields(entry: Mapping[Any, Any]) -> dict[Any, Any]:
    """With the fields that some libraries keep one level down."""
    inner = (entry[key] for key in ("data", "attributes", "metadata") if isinstance(entry.get(key), Mapping))
    return {name: value for fields in (*inner, entry) for name, value in fields.items()}


def _name(value: Any, depth: int = 0) -> Hashable:
    """A vertex's label. JSON writes a tuple as a list."""
    if isinstance(value, list) and depth < MAX_NESTING:
        return tuple(_name(part, depth + 1) for part in value)
    if isinstance(value, np.generic):
        value = value.item()
    try:
        hash(value)
    except TypeError:
        raise InputError(f"a {type(value).__name__} cannot name a vertex") from None
    if isinstance(value, float) and value != value:
        raise InputError("NaN cannot name a vertex")
    return value


def _are_columns(table: Mapping[Any, Any]) -> bool:
    """Whether these are lists of one length, which do not just name the table's own keys."""
    columns = list(table.values())
    if not all(isinstance(column, Sequence | np.ndarray) and _is_list(column) for column in columns):
        return False
    own = any(
        isinstance(cell, Mapping) or (isinstance(cell, str) and cell in table)
        for column in columns
        for cell in column
    )
    return len(set(map(len, columns))) == 1 and not own


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Collection) and not isinstance(value, (*_NEVER_LISTS, Mapping))


def _is_entry(value: Any) -> bool:
    return isinstance(value, Real | np.bool_) and not (isinstance(value, int) and abs(value) > 2**63)
