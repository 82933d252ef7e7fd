"""What to measure, and the engine that walks it."""
