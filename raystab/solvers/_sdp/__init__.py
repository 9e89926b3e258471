"""The Lovász number.

admm           Its own solver, accelerated by `anderson`.
conic          Programs for CVXPY.
subgradient    Descent on its Lagrangian dual.
theta_bounds   Proven bounds from any approximate solution, through `spectrum`.
"""
