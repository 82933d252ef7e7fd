"""The measurement methods, and the algebra that they share."""
