"""Tell apart the formats that are only lines of numbers, by whether the first line describes the rest."""

from raystab._core.errors import InputError
from raystab.graphs._formats import _metis
from raystab.graphs._formats._guess import Guess
from raystab.graphs._formats._head import Row, title_length
from raystab.graphs._formats._lines import File, split


def among_numbers(file: File, rows: list[Row], named: str | None) -> Guess:
    skipped = title_length(rows)
    header = rows[skipped].counts
    if not 1 <= len(header) <= 4:
        return Guess("edgelist")
    body = [row.words for row in rows[skipped + 1 :]]
    widths, n = set(map(len, body)), header[0]
    within = all(
        word.isdigit() and len(word) <= 30 and int(word) <= n for words in body for word in words[:2]
    )
    if len(header) == 1:
        if len(body) > 0 and len(rows[skipped + 1].counts) == 1 and _are_edges(body[1:]):
            return Guess("counted-edgelist")
        if not body and n < 2:
            return Guess(
                "counted-edgelist", f"'{n}' was read as the number of vertices, not as a vertex or a matrix"
            )
        return Guess("counted-edgelist" if within and widths <= {2, 3} else "edgelist")
    if guess := _as_metis(file, header, body, named, within):
        return guess
    if len(header) == 3 and n == header[1] and widths <= {2, 3}:
        if widths == {2} or named == "matrix-market" or (within and header[2] >= len(body)):
            return Guess("matrix-market")
    elif len(header) == 3 and widths == {2} and named == "matrix-market":
        return Guess("matrix-market")
    if len(header) == 2 and within and not skipped:
        return _as_counted(file, header, body)
    return Guess("edgelist")


def _as_metis(
    file: File, header: list[int], body: list[list[bytes]], named: str | None, within: bool
) -> Guess | None:
    widths, (n, m) = set(map(len, body)), header[:2]
    coded = len(header) > 2 and header[2] in (1, 10, 11, 100, 101, 110, 111)
    if named == "metis" and (within or (coded and widths != {len(header)})):
        return Guess("metis")
    # Broken or not, lines of many lengths are METIS or nothing.
    if (within or coded) and widths and (not widths <= {2, 3} and widths != {len(header)}):
        return Guess("metis")
    try:
        listing = next(_metis.read(file._replace(allow_truncated=False)))
    except InputError:
        return Guess("metis") if within and len(widths) > 1 and len(body) <= n else None
    # Lines of one length that only fit with loops, or with more edges than promised, fit by chance.
    if len(widths) == 1 and (len(listing.pairs) > m or (listing.pairs[:, 0] == listing.pairs[:, 1]).any()):
        return None
    # METIS of cycles and isolated vertices is an edge list too. With n = m, that would start with a loop.
    if widths <= {len(header)} and n != m:
        if named == "edgelist" or file.data.count(b"\n") <= n:
            return None
        if body:
            return Guess("metis", "it was read as METIS: if it is an edge list, pass --format edgelist")
    return Guess("metis")


def _as_counted(file: File, header: list[int], body: list[list[bytes]]) -> Guess:
    widths, (n, m) = set(map(len, body)), header
    if not body and m == 0:
        doubt = (
            f"'{n} 0' was read as one edge: if it means {n} isolated vertices, pass --format counted-edgelist"
        )
        return Guess("edgelist", doubt)
    if widths == {3}:
        return Guess("counted-edgelist")
    if widths != {2} or {0, n} <= {int(word) for words in body for word in words}:
        return Guess("edgelist")
    matching = m == sum(map(len, split(file))) - 1
    if matching and m > 1:
        doubt = f"'{n} {m}' was read as a header with two counts: if it is an edge, pass --format edgelist"
        return Guess("counted-edgelist", doubt)
    if matching or (m > n and len(body) > 2):
        doubt = f"'{n} {m}' was read as an edge: if it is a header, pass --format counted-edgelist or metis"
        return Guess("edgelist", doubt)
    return Guess("edgelist")


def _are_edges(body: list[list[bytes]]) -> bool:
    return all(len(words) in (2, 3) and words[0].isdigit() and words[1].isdigit() for words in body)
