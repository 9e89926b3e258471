"""The methods `exact` and `heuristic`, over the search of `methods._shared.search`."""
