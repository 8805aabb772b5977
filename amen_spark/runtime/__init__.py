"""Spark and NumPy plumbing that knows nothing of graphs."""
