"""Simulated instruments, and the simulated parts behind them."""
