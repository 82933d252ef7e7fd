"""Whether what is on the bench is what the run names: the part, its ports and its reference."""
