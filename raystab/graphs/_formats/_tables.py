"""Choose among the readings of a plain table. "The first two columns are an edge" is the last resort.

Where two readings fit the whole file and give different graphs, the likelier is taken, with a warning.
"""

import re

import numpy as np

from raystab._core.errors import InputError
from raystab.graphs._formats._adjlist import Lists, find_lists, list_lists
from raystab.graphs._formats._cells import one_record_a_line
from raystab.graphs._formats._counted_edgelist import with_blanks
from raystab.graphs._formats._guess import Guess
from raystab.graphs._formats._head import SAMPLE, SHOWN, first_rows
from raystab.graphs._formats._lines import File, parse_number
from raystab.graphs._formats._matrix import list_layout
from raystab.graphs._formats._matrix_layout import Layout, broken_square, entry, find_layout
from raystab.graphs._formats._numbers import among_numbers
from raystab.graphs._formats._registry import format_module
from raystab.graphs._listing import Listing
from raystab.graphs._matrices import is_numbered

# A square of up to this many rows could be as many edges with further columns.
_MOST_COLUMNS = 5
# networkx stamps its adjacency lists with the time, and nothing else that it writes.
_NETWORKX_STAMP = re.compile(rb"^# GMT \w{3} \w{3} ", re.M)


def among_tables(file: File, named: str | None) -> Guess:
    file = one_record_a_line(file)
    says_lists = named == "adjlist" or bool(_NETWORKX_STAMP.search(file.data, 0, SHOWN))
    if says_lists and (lists := find_lists(file, expected=True)):
        return Guess("adjlist", listing=list_lists(file, lists))
    other = _by_first_line(file, named)
    if layout := find_layout(file, plausible=True):
        if lists := _padded_lists(file, layout):
            return Guess("adjlist", listing=list_lists(file, lists))
        return _matrix_or(other, file, layout)
    if lists := find_lists(file, expected=False):
        rival = None if other.format == "edgelist" else _try(other.format, file)
        if rival is None and (other.format == "edgelist" or (lists.closed and named != other.format)):
            return Guess("adjlist", lists.doubt, list_lists(file, lists))
        if (
            rival
            and lists.closed
            and named != other.format
            and _edges(rival) != _edges(list_lists(file, lists))
        ):
            return other._replace(doubt=_doubt(other.format, "adjlist", "lists of neighbours"))
    if broken_square(file) and (other.format == "edgelist" or _try(other.format, file) is None):
        return Guess("matrix")
    return other


def _by_first_line(file: File, named: str | None) -> Guess:
    rows = first_rows(file.data, SAMPLE)
    guess = among_numbers(file, rows, named)
    if (
        guess.format != "edgelist"
        or guess.doubt
        or not re.fullmatch(rb"\s*\d+([,;|]\s*\d+)?[\s,;|]*", rows[0].text)
    ):
        return guess
    # Counts may stand above edges with commas too. Two on a line look just like those edges, though.
    head = with_blanks(file._replace(data=file.data[: rows[-1].offset + len(rows[-1].text)]))
    counts = (spaced := first_rows(head.data, SAMPLE))[0].counts
    if len(counts) == 1:
        return among_numbers(head, spaced, None)
    if counts[1:] == [file.data.strip().count(b"\n")] and counts[1] > 1 and _try("counted-edgelist", file):
        return guess._replace(
            doubt=_doubt("an edge list", "counted-edgelist", "edges below their two counts")
        )
    return guess


def _padded_lists(file: File, layout: Layout) -> Lists | None:
    """Lists that a spreadsheet has padded to a square, and whose first line only looks like a header."""
    if layout.columns is None or not any(re.search(rb"[,;\t]$", row.text) for row in layout.rows[:SAMPLE]):
        return None
    lists = find_lists(file, expected=False)
    if lists is None or not lists.closed or len(lists.rows) != len(layout.rows) + 1:
        return None
    arcs = {(row.vertex, name) for row in lists.rows for name in row.neighbors}
    return lists if all(u != v and (v, u) in arcs for u, v in arcs) else None


def _matrix_or(other: Guess, file: File, layout: Layout) -> Guess:
    """A small square of numbers may be a short table of edges instead."""
    n = len(layout.rows)
    has_words = any(re.search(rb"(?i)\b(true|false)\b", line.text) for line in layout.rows[:2])
    rival = _try(other.format, file) if n <= _MOST_COLUMNS and not has_words else None
    may_repeat = (n <= 2 and not layout.indexed) or other.format != "edgelist"
    is_tidy = rival is not None and _is_tidy(rival, repeats=may_repeat)
    try:
        matrix = list_layout(file, layout)
    except InputError:
        if is_tidy:
            return other
        raise
    has_names = layout.columns is not None and entry(layout.columns[0]) is None
    if rival is None or (has_names and (layout.indexed or not is_tidy or _size(rival) == _size(matrix))):
        return Guess("matrix", _names_or_entries(layout), matrix)
    if _size(rival) == _size(matrix) and is_tidy:
        return other
    if is_tidy and (n <= 3 or other.format != "edgelist"):
        return other._replace(doubt=_doubt(other.format, "matrix", "an adjacency matrix"))
    could_be_edges = is_tidy or (n == 2 and not layout.indexed and _size(rival) != _size(matrix))
    doubt = _doubt("an adjacency matrix", "edgelist", "an edge list") if could_be_edges else ""
    return Guess("matrix", doubt or _names_or_entries(layout), matrix)


def _names_or_entries(layout: Layout) -> str:
    """With blanks for zeros, a symmetric matrix's first row and column look like names."""
    if layout.columns is None or not layout.indexed or any(entry(name) is None for name in layout.columns):
        return ""
    has_zeros = re.search(rb"(^|[\s,;|])(0(\.0*)?|false)\s*($|[\s,;|])", layout.rows[-1].text, re.I)
    if has_zeros or layout.corner.diagonal().any() or (len(layout.rows) > 2 and is_numbered(layout.columns)):
        return ""
    return "the first row and column were read as names: if they are entries, write 0 in the empty cells"


def _try(format: str, file: File) -> Listing | None:
    try:
        return next(format_module(format).read(file))
    except InputError:
        return None


def _is_tidy(listing: Listing, *, repeats: bool) -> bool:
    """Whether it has no loops, no repeated edges unless those may be, and labels of one kind."""
    pairs = np.sort(listing.pairs, axis=1)
    # Whole numbers become text only beside words or fractions.
    mixed = any(isinstance(label, str) and parse_number(label) is not None for label in listing.labels)
    distinct = repeats or len(np.unique(pairs, axis=0)) == len(pairs)
    return bool((pairs[:, 0] != pairs[:, 1]).all()) and distinct and not mixed


def _edges(listing: Listing) -> tuple[int, set[frozenset[str]]]:
    pairs = ({str(listing.labels[u]), str(listing.labels[v])} for u, v in listing.pairs.tolist())
    return len(listing.labels), {frozenset(pair) for pair in pairs if len(pair) == 2}


def _size(listing: Listing) -> tuple[int, int]:
    n, edges = _edges(listing)
    return n, len(edges)


def _doubt(chosen: str, other: str, what: str) -> str:
    chosen = {"edgelist": "an edge list", "counted-edgelist": "edges below a count"}.get(chosen, chosen)
    return f"it was read as {chosen}, but would fit {what} too: for that, pass --format {other}"
