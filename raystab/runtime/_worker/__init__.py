"""A worker process: its `launcher`, the `server` of its jobs, and their `meter`."""
