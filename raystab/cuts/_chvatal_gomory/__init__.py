"""Chvátal–Gomory cuts.

rounding     The cut of given multipliers, and multipliers from the tableau.
mip, mod_k   Two more ways to find multipliers.
right_side   The least valid right-hand side of a cut.
"""
