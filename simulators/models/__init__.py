"""Solvers of the feed's parts, behind one protocol: see `protocol` and `kinds`."""
