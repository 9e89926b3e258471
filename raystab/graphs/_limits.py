"""The largest input that raystab takes, checked before anything of that size is allocated."""

from raystab._core.errors import InputError

MAX_VERTICES = 50_000_000
MAX_EDGES = 1_000_000_000
MAX_BYTES = 8 * 2**30
# Of DOT's subgraphs and of the tuples that name a vertex, which are read by recursion.
MAX_NESTING = 100
# Of an archive's files.
MAX_MEMBERS = 10_000

# Counting a bomb's bytes up to MAX_BYTES would take all the memory that the limit is to protect. So an
# archive may unpack to FREE_BYTES, plus MAX_RATIO times the packed bytes read so far.
FREE_BYTES = 64 * 2**20
MAX_RATIO = 200


def check_size(where: str, n: float, m: float = 0) -> None:
    """Refuse a graph with too many vertices or edges."""
    for count, limit, things in ((n, MAX_VERTICES, "vertices"), (m, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(f"{where}: {round(count):,} {things} are more than the limit of {limit:,}")
