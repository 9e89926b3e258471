"""SCIP.

packing        0-1 packing models, with `plugins` for callbacks and `sparse_cover` for rows.
mixed          Small mixed-integer programs of which only the solutions are used.
scip           What those share.
"""
