"""The production line: screening, trust in the reference, and the statistics of a lot."""
