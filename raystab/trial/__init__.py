"""Running one method on one graph, in this process.

_registry, _resolve   From a name or a function to a `_method`.
_parameters           Checks its parameters.
_execute              Runs it; `_bounds` checks what it claims.
_program              An outside program as a method.
"""
