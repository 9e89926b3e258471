"""Good stable sets: by tabu search in `local_search`, and from a fractional solution in `exchange`."""
