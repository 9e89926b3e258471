"""A pandas or Polars frame: a table of edges, or an adjacency matrix."""

from typing import Any

import numpy as np

from raystab._core.errors import InputError
from raystab.graphs._collections import list_collection, list_pairs
from raystab.graphs._headings import end_columns
from raystab.graphs._listing import Listing
from raystab.graphs._matrices import is_like_adjacency, is_numbered, list_matrix, match_names


def list_frame(frame: Any) -> Listing:
    headings = list(frame.columns)
    is_pandas = hasattr(frame, "iloc")
    columns = [(frame.iloc[:, c] if is_pandas else frame[:, c]).to_list() for c in range(len(headings))]
    ends = end_columns(headings)
    if ends is None and (matrix := _as_matrix(list(frame.index) if is_pandas else None, headings, columns)):
        return matrix
    if len(headings) < 2:
        raise InputError(f"a frame of edges needs two columns, and this has {len(headings)}")
    first, second = ends or (0, 1)
    for column in (first, second):
        blanks = frame.iloc[:, column].isna() if is_pandas else frame[:, column].is_null()
        if blanks.any():
            raise InputError(
                f"row {blanks.to_list().index(True)} has no vertex in the column {headings[column]!r}"
            )
    if any(isinstance(cell, list | set | np.ndarray) for cell in columns[second][:1]):
        lists: dict[Any, list[Any]] = {}
        for vertex, neighbors in zip(columns[first], columns[second], strict=True):
            lists.setdefault(vertex, []).extend(neighbors)
        return list_collection(lists)
    listing = list_pairs(zip(columns[first], columns[second], strict=True))
    if ends is None and len(headings) > 2:
        doubt = (
            f"the columns {headings[0]!r} and {headings[1]!r} were read as the ends of the edges: if others "
            "are, name them source and target"
        )
        return listing._replace(warnings=[doubt])
    return listing


def _as_matrix(index: list[Any] | None, headings: list[Any], columns: list[list[Any]]) -> Listing | None:
    """The rows' names are pandas's index, or else the first column."""
    n = len(columns[0]) if columns else 0
    if n and len(columns) == n + 1 and set(map(str, columns[0])) == set(map(str, headings[1:])):
        index, headings, columns = columns[0], headings[1:], columns[1:]
    if not n or len(columns) != n:
        return None
    try:
        square = np.nan_to_num(np.array(columns, np.float64).T)
    except (TypeError, ValueError):
        return None
    rows = headings if index is None else index
    named = index is not None and set(rows) == set(headings) and not is_numbered(rows)
    # Two rows of two numbers are far more often two edges.
    if not named and not (is_like_adjacency(square) if n > 2 else np.isin(square, (0, 1)).all()):
        return None
    labels, order = match_names(rows, headings)
    off_diagonal = np.where(np.eye(n, dtype=np.bool_), 0, square := square[:, order])
    return list_matrix(square != 0, list(labels), valued=not np.isin(off_diagonal, (0, 1)).all())
