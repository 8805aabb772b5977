"""Readers: from files, tables and Python objects to the canonical tables."""
