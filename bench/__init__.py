"""feedbench: the application."""
