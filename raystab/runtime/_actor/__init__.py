"""An `actor` on its `host`, whose `supervisor` holds a worker `process` to its limits."""
