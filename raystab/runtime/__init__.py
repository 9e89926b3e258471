"""Workers, limits and retries, by the process that the code runs in. Only this package imports Ray.

_driver/    The user's process.
_actor/     A Ray actor, which supervises worker processes.
_worker/    A worker process, in which methods and tasks run.
_cluster/   Ray itself, and the tasks of one trial on its actors.

`_messages` travel between them, packed by `_shipping`.
"""
