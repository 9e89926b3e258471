"""The methods `exact`, `best` and `heuristic`: three settings of the portfolio of engines."""
