"""The user's own Python code.

_references    Finds what ``module:function`` names, through `_importing`.
_fingerprint   Hashes the code that a function reaches, for a trial's key.
"""
