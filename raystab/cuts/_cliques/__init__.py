"""Clique inequalities: their `rows`, an `edge_cover` to start from, and their `separation`."""
