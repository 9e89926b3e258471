"""The user's process: `solve` with workers `on_demand`, and a sweep's `scheduler` over a `pool` of actors."""
