"""Risk: how like the known frauds a neighborhood is, learned from reviews."""
