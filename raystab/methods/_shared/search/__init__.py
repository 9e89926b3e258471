"""The exact and the local search on a trial's workers. Weights here are positive integers.

whole_graph From a user's graph to lists and whole weights, and back.
cliques     The search of a large graph with a sparse complement, neighbourhood by neighbourhood.
parts       Reduces a graph, and gives its components turns.
component   Chooses between the bitset search and SCIP for one component.
branching   Shares one search tree among the workers.
local       Shares the tabu search.
effort      What a search may spend, and its best bounds.
keeper      What it keeps in a checkpoint.
"""
