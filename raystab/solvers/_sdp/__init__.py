"""The Lovász number.

theta          Its own solver: `low_rank` steps, and then `admm`, accelerated by `anderson`.
rounded_dual   A dual in few bytes, for the leaves of a tree.
conic          Programs for CVXPY.
subgradient    Descent on its Lagrangian dual.
theta_bounds   Proven bounds from any approximate solution, through `spectrum`.
"""
