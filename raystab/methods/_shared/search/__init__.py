"""The exact and the local search on a trial's workers. Weights here are positive integers.

parts       Reduces a graph, and gives its components turns.
component   Chooses between the bitset search and SCIP for one component.
branching   Shares one search tree among the workers.
local       Shares the tabu search.
effort      What a search may spend, and its best bounds.
"""
