"""Valid inequalities and their separation.

_separators/       The families that users name, in one table.
_cliques/          Clique inequalities, on the bitsets of `_neighborhoods`.
_chvatal_gomory/   Cuts by rounding, and their right-hand sides.
_own/              The cuts that users bring.
_nodal, _lifting   Nodal inequalities, and exact sequential lifting.
_ellipsoid         An ellipsoid and its tangents.
_balas_yu          The covering by rank inequalities that chooses branches.
_dense             Cuts as dense rows.
"""
