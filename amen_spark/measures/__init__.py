"""Measures besides normality: the paper's baselines, and deviation."""
