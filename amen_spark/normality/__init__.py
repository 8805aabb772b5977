"""Normality: its formula, the closed-form focus, and the two plans that feed them."""
