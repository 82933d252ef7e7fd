"""Pure functions from arrays to results. Nothing here reads a file, a database or a clock."""
