"""What is stored and exchanged: a run, its sweeps, its analyses and its result. All are plain values."""
