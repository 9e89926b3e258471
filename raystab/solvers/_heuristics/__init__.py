"""Good stable sets.

greedy      A first set.
turns       Chooses among the tabu search of `local_search`, `swaps` and `edge_weighting`.
recombine   The best of two sets.
exchange    A set from a fractional solution.
"""
