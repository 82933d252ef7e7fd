"""Simulated instruments, and the simulated parts behind them."""

from pkgutil import extend_path

# A user's plain folder of this name, with no __init__.py, would otherwise be hidden by this package.
__path__ = extend_path(__path__, __name__)
