"""An adjacency matrix as a table of text: numbers, true and false, or blanks, with or without names."""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from raystab._core.errors import InputError
from raystab.graphs._formats._cells import one_record_a_line
from raystab.graphs._formats._head import first_rows, title_warning
from raystab.graphs._formats._lines import File
from raystab.graphs._formats._matrix_layout import (
    Layout,
    Line,
    broken_square,
    entry,
    find_layout,
    split_cells,
)
from raystab.graphs._limits import check_size
from raystab.graphs._listing import Listing
from raystab.graphs._matrices import list_matrix, match_names
from raystab.graphs._names import as_labels

# What a cell says. The last is no entry at all.
_NO_EDGE, _MISSING, _EDGE, _VALUE, _WRONG = range(5)
# Most matrices spell few different cells, whose meanings are looked up. With more, each is parsed.
_MOST_SPELLINGS = 10_000


class _Meanings(dict[str, int]):
    def __missing__(self, cell: str) -> int:
        value = entry(cell)
        if value is None or math.isnan(value):
            return self.setdefault(cell, _WRONG if value is None else _MISSING)
        return self.setdefault(cell, {0.0: _NO_EDGE, 1.0: _EDGE}.get(value, _VALUE))


def read(file: File) -> Iterator[Listing]:
    file = one_record_a_line(file)
    layout = find_layout(file, plausible=True) or find_layout(file, plausible=False)
    if layout is None:
        raise _not_square(file)
    yield list_layout(file, layout)


def list_layout(file: File, layout: Layout) -> Listing:
    n, known, names = len(layout.rows), _Meanings(), []
    check_size(file.source, n)
    meanings = np.zeros((n, n), np.uint8)
    for place, line in enumerate(layout.rows):
        cells = split_cells(line.text, layout.separator)
        if layout.indexed:
            names.append("".join(cells[layout.margin : layout.margin + 1]).strip())
        row = _row(file, layout, line, cells[layout.margin + layout.indexed :], known)
        meanings[place, : len(row)] = row
    try:
        labels, order = _labels(layout, names)
    except InputError as error:
        raise file.error(layout.rows[0].number, str(error)) from None
    meanings = meanings if order == sorted(order) else meanings[:, order]
    edges = meanings >= _EDGE
    np.fill_diagonal(meanings, _NO_EDGE)
    listing = list_matrix(edges, labels, valued=bool((meanings == _VALUE).any()))
    warnings = [title_warning(*line) for line in layout.titles if line.text.strip(b" \t,;|0123456789")]
    if missing := np.count_nonzero(meanings == _MISSING):
        warnings.append(f"{missing:,} missing entries, such as NA, were read as no edge")
    return listing._replace(warnings=[*warnings, *listing.warnings])


def _row(file: File, layout: Layout, line: Line, cells: list[str], known: _Meanings) -> NDArray[np.uint8]:
    n = len(layout.rows)
    if "".join(cells[n:]).strip() or (len(cells) < n and not _may_end_early(layout)):
        raise file.error(line.number, f"this row has {len(cells):,} entries, but the matrix has {n:,} rows")
    del cells[n:]
    if len(known) > _MOST_SPELLINGS and (parsed := _all_numbers(cells)) is not None:
        return parsed
    row = np.frombuffer(bytes(map(known.__getitem__, cells)), np.uint8)
    if (row == _WRONG).any():
        column = int(np.argmax(row == _WRONG))
        cause = f"entry {column + 1}, {cells[column].strip()[:40]!r}, is not a finite number, true or false"
        raise file.error(line.number, cause)
    return row


def _all_numbers(cells: list[str]) -> NDArray[np.uint8] | None:
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    meanings = np.where(values == 0, _NO_EDGE, np.where(values == 1, _EDGE, _VALUE))
    return meanings.astype(np.uint8) if np.isfinite(values).all() else None


def _may_end_early(layout: Layout) -> bool:
    """Names on both sides say where each entry belongs."""
    return layout.indexed and layout.columns is not None


def _labels(layout: Layout, names: list[str]) -> tuple[Sequence[Hashable], list[int]]:
    """The vertices' labels, and the column of each."""
    if not (names or layout.columns):
        return range(len(layout.rows)), list(range(len(layout.rows)))
    labels, order = match_names(names or layout.columns or [], layout.columns or names)
    return as_labels(labels), order


def _not_square(file: File) -> InputError:
    width, rows = broken_square(file), first_rows(file.data, 2**31)
    if width is None:
        return InputError(f"{file.source}: its lines are no square of numbers, true and false, or blanks")
    return file.error(
        file.line_at(rows[-1].offset),
        f"this looks like an adjacency matrix with {width:,} columns, but its {len(rows):,} lines do not "
        "make a square of entries. Is it cut short?",
    )
