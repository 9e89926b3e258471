"""Every numba kernel on inputs so small that the tests also pass interpreted: see `tests/interpreted.py`.

Never patch a constant that a kernel reads. numba would compile the value in, and keep it in its cache.
"""
