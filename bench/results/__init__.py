"""What a run and its result consist of, and how sweeps and limits become a verdict."""
