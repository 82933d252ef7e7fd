"""The terminal: a thin face over the Station. Heavy imports wait until a command needs them."""
