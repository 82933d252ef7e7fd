"""Checks that find an operator's mistakes and a bench's faults in the sweeps."""
