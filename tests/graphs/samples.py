"""One small graph in every format: a square 1-2-3-4 with a tail 4-5, and an isolated vertex 6."""

import io
import zipfile

EDGES = {(1, 2), (2, 3), (3, 4), (1, 4), (4, 5)}

DIMACS = "c a square with a tail\np edge 6 5\ne 1 2\ne 2 3\ne 3 4\ne 1 4\ne 4 5\n"
METIS = "% a square with a tail\n6 5\n2 4\n1 3\n2 4\n1 3 5\n4\n\n"
MATRIX_MARKET = "%%MatrixMarket matrix coordinate pattern symmetric\n6 6 5\n2 1\n3 2\n4 3\n4 1\n5 4\n"
EDGELIST = "# a square with a tail\n1 2\n2 3\n3 4\n1 4\n4 5\n"
COUNTED = "6 5\n1 2 1\n2 3 1\n3 4 -1\n1 4 1\n4 5 1\n"
CSV = 'source,target\n"Lee, A",Bo\nBo,Cy\nCy,Di\n"Lee, A",Di\nDi,Ed\n'
GRAPH6 = "ElC?\n"
SPARSE6 = ":EaWI~\n"
GML = (
    'Creator "a test"\ngraph\n[\n'
    + "".join(f"  node\n  [\n    id {v}\n  ]\n" for v in range(1, 7))
    + "".join(f"  edge [ source {u} target {v} ]\n" for u, v in sorted(EDGES))
    + "]\n"
)
GRAPHML = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<graph edgedefault="undirected">\n'
    + "".join(f'  <node id="{v}"/>\n' for v in range(1, 7))
    + "".join(f'  <edge source="{u}" target="{v}"/>\n' for u, v in sorted(EDGES))
    + "</graph>\n</graphml>\n"
)
TEXTS = {
    "dimacs": DIMACS,
    "metis": METIS,
    "matrix-market": MATRIX_MARKET,
    "edgelist": EDGELIST,
    "csv": CSV,
    "graph6": GRAPH6,
    "sparse6": SPARSE6,
    "gml": GML,
    "graphml": GRAPHML,
}


def binary(preamble="p edge 6 5\n", edges=EDGES, n=6):
    rows = [bytearray(v // 8 + 1) for v in range(n)]
    for u, v in edges:
        rows[v - 1][(u - 1) // 8] |= 0x80 >> (u - 1) % 8
    return f"{len(preamble)}\n{preamble}".encode() + b"".join(rows)


def numbered(graph):
    """The edges by position, from 1."""
    return set(map(tuple, (graph.edges + 1).tolist()))


def labelled(graph):
    return {(graph.labels[u], graph.labels[v]) for u, v in graph.edges.tolist()}


def zipped(files, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return packed.getvalue()
