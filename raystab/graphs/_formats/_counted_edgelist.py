"""An edge list below ``n m``, on one line or two, or below ``n``: as in the Gset graphs and in contests."""

import re
from collections.abc import Iterator

from raystab.graphs._formats import _dimacs
from raystab.graphs._formats._head import MAX_TITLE_LINES, first_rows, read_counts
from raystab.graphs._formats._lines import File
from raystab.graphs._limits import check_size
from raystab.graphs._listing import Listing

_SEPARATED_PAIR = re.compile(rb"[ \t]*\d+[ \t]*[,;|][ \t]*\d")


def read(file: File) -> Iterator[Listing]:
    file = with_blanks(file)
    counts = read_counts(file, (1, 2), "the header should be 'VERTICES EDGES'")
    below = (
        row for row in first_rows(file.data, MAX_TITLE_LINES + 2) if file.line_at(row.offset) > counts.line
    )
    values = counts.values
    if len(values) == 1 and (second := next(below, None)) and len(second.counts) == 1:
        values = values + second.counts
        file = file._replace(data=file.data[: second.offset] + file.data[second.offset + len(second.text) :])
    header = _dimacs.Header(values[0], sum(values[1:]), counts.line)
    check_size(f"{file.source}, line {header.line}", header.n, header.m)
    listing = _dimacs.read_body(file, header)
    miscounts = file.check_count(len(listing.pairs), header.m) if len(values) == 2 else []
    yield listing._replace(warnings=[*listing.warnings, *miscounts])


def with_blanks(file: File) -> File:
    """The file with blanks for the commas or semicolons that a spreadsheet puts between the numbers."""
    rows = first_rows(file.data, MAX_TITLE_LINES + 3)
    if not any(_SEPARATED_PAIR.match(row.text) for row in rows):
        return file
    # Beside semicolons, a comma is a decimal mark.
    table = bytes.maketrans(b";,", b" .") if b";" in rows[-1].text else bytes.maketrans(b",|", b"  ")
    return file._replace(data=file.data.translate(table))
