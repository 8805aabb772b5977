"""Synthetic graphs, and experiments that show which measure finds anomalies."""
