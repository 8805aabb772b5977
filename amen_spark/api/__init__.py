"""The public functions and classes: a thin layer over the packages before it."""
