"""The methods `exact` and `heuristic`, over the search of `methods._shared.search`.

whole_graph   From a user's graph to lists and whole weights, and back.
cliques       The search of a large graph with a sparse complement, neighbourhood by neighbourhood.
"""
