"""Exact solutions for graphs of small treewidth.

decomposition    A tree decomposition, from an order in which to eliminate the vertices.
program          The dynamic program over its bags.
neighbourhoods   Improves a stable set of a wider graph, by solving one region at a time.
"""
