"""Edge lists and CSV: two vertices a line, as numbers or as names."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab.graphs._formats._cells import cells, one_record_a_line
from raystab.graphs._formats._dialect import Dialect, sniff
from raystab.graphs._formats._lines import File, join_pairs, split
from raystab.graphs._limits import check_size
from raystab.graphs._listing import Listing

# With leading zeros, as in a postcode, a number stays a name.
_WHOLE = re.compile(r"[+-]?(0|[1-9][0-9]{0,29})(\.0*)?|[0-9](\.[0-9]{1,30})?[eE]\+[0-2][0-9]")
_SPREADSHEET_ERROR = re.compile(rb"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)")
# Half a tuple, half a quotation, or several numbers: signs of a line that was split in the wrong place.
_MISSPLIT = re.compile(r"[(\[{][^)\]}]*|[^(\[{]*[)\]}]|[0-9]+([ \t,;]+[0-9]+)+|[0-9]+[,;:]|[-=<>:,;|]+")
_EXTRA_IGNORED = "only two columns were read, as the ends of the edges: the others were ignored"
_BIPARTITE = (
    "KONECT numbers each side of a bipartite graph from 1, and equal numbers were read as one vertex: "
    "give one side other numbers first"
)


class _Table(NamedTuple):
    names: list[str]  # two for each edge
    lines: Sequence[int]  # one for each edge
    extra: bool  # whether there were further columns


def read(file: File) -> Iterator[Listing]:
    for error in _SPREADSHEET_ERROR.finditer(file.data):
        # First on its line, it would pass for a comment.
        if file.data[error.start() - 1 : error.start()] in (b"", b"\n"):
            raise file.error(file.line_at(error.start()), "a spreadsheet's error stands in place of a vertex")
    file = one_record_a_line(file)
    dialect = sniff(file)
    listing = _read_numbers(file, dialect) or _read_names(file, dialect)
    check_size(file.source, len(listing.labels), len(listing.pairs))
    sides = [_BIPARTITE] * file.data.startswith(b"% bip")
    yield listing._replace(warnings=[*sides, *dialect.warnings, *listing.warnings], notes=dialect.notes)


def _extra_columns(dialect: Dialect) -> list[str]:
    hint = ". If each line lists a vertex's neighbours, pass --format adjlist"
    return [_EXTRA_IGNORED + hint * dialect.could_be_lists]


def _read_numbers(file: File, dialect: Dialect) -> Listing | None:
    """The fast way, for lines of equally many cells whose ends are plain whole numbers; else None."""
    data, separator = file.data[dialect.start :], dialect.separator.encode()
    if separator == b" ":
        data = data.replace(b" {}\n", b"\n")
    else:
        # An empty cell, or a blank within one, would shift the columns.
        data = re.sub(rb"\n[#%][^\n]*", b"", data).replace(separator + b" ", separator)
        blanks = [blank for blank in (b" ", b"\t") if blank != separator]
        if any(shift in data for shift in (*blanks, separator * 2, b"\n" + separator)) or data.startswith(
            separator
        ):
            return None
        data = data.replace(separator, b" ")
    if b"{" in data or dialect.width <= max(dialect.columns):
        return None
    blocks = []
    for lines in split(file._replace(data=data)):
        if (lines.counts != dialect.width).any():
            return None
        blocks.append(np.column_stack([lines.naturals(column) for column in dialect.columns]))
        padded = ((lines.after(c).initials() == ord("0")) & (lines.lengths(c) > 1) for c in dialect.columns)
        if (blocks[-1] < 0).any() or any(column.any() for column in padded):
            return None
    labels, pairs = _renumber(join_pairs(blocks))
    return Listing(labels, pairs, warnings=_extra_columns(dialect) * (dialect.width > 2))


def _renumber(ids: NDArray[np.int64]) -> tuple[Sequence[Hashable], NDArray[np.integer]]:
    """The distinct ids in order, and each id's place among them."""
    places: NDArray[np.integer]
    if ids.max(initial=0) < 4 * ids.size:
        used = np.zeros(ids.max() + 1, np.bool_)
        used[ids] = True
        distinct, places = np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[ids]
    else:
        distinct, places = np.unique(ids, return_inverse=True)
    if len(distinct) and distinct[-1] - distinct[0] == len(distinct) - 1:
        return range(distinct[0], distinct[-1] + 1), places
    return distinct.tolist(), places


def _read_names(file: File, dialect: Dialect) -> Listing:
    text, first_line = file.data[dialect.start :].decode(), file.line_at(dialect.start)
    table = _split_plain(text, first_line, dialect) or _split_lines(file, text, first_line, dialect)
    index: dict[str, int] = defaultdict(itertools.count().__next__)
    ends = np.fromiter(map(index.__getitem__, table.names), np.int32, len(table.names))
    names = list(index)

    def line_of(name: str) -> int:
        return table.lines[table.names.index(name) // 2]

    if missplit := next(filter(_MISSPLIT.fullmatch, names), None):
        raise file.error(line_of(missplit), f"{missplit[:40]!r} is not a vertex's name")
    # Below a header, that is all there is. A network of words may well have these two among others.
    words = {name.lower() for name in table.names[2:1000]}
    if table.extra and words and words <= {"true", "false"} and len(table.lines) > 2:
        cause = "true and false are no vertices. If this is a matrix, put the rows' names in the first column"
        raise file.error(table.lines[1], cause)
    warnings = _extra_columns(dialect) * table.extra
    values = {name: value for name in filter(_WHOLE.fullmatch, names) if (value := _whole(name)) is not None}
    if len(values) == len(names):
        labels = sorted(set(values.values()))
        places = dict(zip(labels, itertools.count()))
        renumbering = np.fromiter(map(places.__getitem__, values.values()), np.int32)
        return Listing(labels, renumbering[ends].reshape(-1, 2), warnings=warnings)
    if 2 * len(values) >= len(names):
        odd = next(name for name in names if name not in values)
        warnings.append(f"{odd[:40]!r} on line {line_of(odd)} was read as a vertex, though most are numbers")
    elif twins := _twins(names):
        warnings.append(
            f"{twins[0][:40]!r} and {twins[1][:40]!r} (line {line_of(twins[1])}) were read as two vertices"
        )
    if hidden := re.search(rf"^[#%][^\s#%]+{re.escape(dialect.separator)}\S+$", text, re.M):
        line = first_line + text.count("\n", 0, hidden.start())
        warnings.append(
            f"line {line} was read as a comment: if {hidden[0][:40]!r} is an edge, quote its names"
        )
    return Listing(names, ends.reshape(-1, 2), warnings=warnings)


def _split_plain(text: str, first_line: int, dialect: Dialect) -> _Table | None:
    """All lines at once, if each is just its cells with one separator between them; else None."""
    separator, width = dialect.separator, dialect.width
    if len(separator) > 1 or width <= max(dialect.columns):
        return None
    cell = rf"[^\s{re.escape(separator)}\"#%{{/][^\s{re.escape(separator)}\"{{]*+"
    line = rf"{cell}(?:{re.escape(separator)}{cell}){{{width - 1}}}"
    if not re.fullmatch(rf"(?:{line}(?:\n|\Z))*+", text):
        return None
    words = text.replace(separator, "\n").split()
    names = words[: len(words) // width * 2]
    names[0::2], names[1::2] = (words[column::width] for column in dialect.columns)
    return _Table(names, range(first_line, first_line + len(names)), width > 2)


def _split_lines(file: File, text: str, first_line: int, dialect: Dialect) -> _Table:
    names: list[str] = []
    numbers: list[int] = []
    (source, target), extra = dialect.columns, False
    for number, line in enumerate(text.split("\n"), start=first_line):
        if line.lstrip().startswith(("#", "%", "//")) or not (row := cells(line, dialect.separator)):
            continue
        if len(row) <= max(source, target) or not row[source] or not row[target]:
            raise file.error(number, "an edge needs two vertices")
        # Lines of any length are more likely lists of neighbours, or names with blanks, than edges.
        if len(row) != dialect.width and dialect.separator == " " and not _optional_value(row, dialect.width):
            hint = " (for lists of neighbours, the format is adjlist)" * dialect.could_be_lists
            raise file.error(
                number, f"this line has {len(row)} columns, where others have {dialect.width}{hint}"
            )
        extra |= len(row) > 2
        names += row[source], row[target]
        numbers.append(number)
    return _Table(names, numbers, extra)


def _optional_value(row: list[str], width: int) -> bool:
    return width <= 3 and (len(row) == 2 or (len(row) == 3 and not re.search("[a-df-z]", row[2], re.I)))


def _twins(names: list[str]) -> tuple[str, str] | None:
    """Two names that differ only in case, in character width or in a full stop at the end."""
    # No text that gets here has a zero byte, so that can part the names.
    joined = unicodedata.normalize("NFKC", "\0".join(names) + "\0")
    folded = joined.casefold().replace(".\0", "\0").split("\0")[:-1]
    if len(set(folded)) == len(names):
        return None
    seen: dict[str, str] = {}
    pairs = ((seen.setdefault(key, name), name) for key, name in zip(folded, names, strict=True))
    return next(pair for pair in pairs if pair[0] != pair[1])


def _whole(name: str) -> int | None:
    """The number that ``7``, ``7.0`` or NumPy's ``7.000000e+00`` spells, if it is whole."""
    value = Decimal(name)
    return int(value) if value == int(value) else None
