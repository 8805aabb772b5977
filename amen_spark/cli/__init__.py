"""Flags and config, Spark start-up, and terminal output."""
