"""Deviation: how unusual a neighborhood is among comparable ones in the same graph."""
