"""Files as users save them: Touchstone, run folders, curves and lists."""
