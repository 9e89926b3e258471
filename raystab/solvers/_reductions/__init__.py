"""Shrink a graph: `reduction` alternates the local `rules` and the `half_integral` linear program."""
