"""What detection concludes."""

from typing import NamedTuple

from raystab.graphs._listing import Listing


class Guess(NamedTuple):
    format: str
    doubt: str = ""  # a warning, where another format would fit too
    listing: Listing | None = None  # the graph, where it had to be read to decide
