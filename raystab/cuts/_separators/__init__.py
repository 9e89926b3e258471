"""One family of cuts to a file, each with ``separate(graph, x) -> (lhs, rhs)``.

table        Lists them.
selection    Reads a user's choice among them and their own.
point        What they work from.
projection   Edge projection and lifting, which several use.
"""
