"""Measuring: the instruments, real or simulated, and a run in progress."""
