import raystab
from raystab import Result, separate

FAMILIES = "clique,odd-hole"


def branched(graph, context):
    lhs, _ = separate(graph, [0.5] * graph.n, FAMILIES)
    return Result(vertices=raystab.solve(graph).vertices, stats={"cuts": len(lhs)})
