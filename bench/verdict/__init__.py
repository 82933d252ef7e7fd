"""From curves and limits to a verdict, and whether that verdict still stands."""
