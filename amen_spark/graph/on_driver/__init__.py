"""A graph that is small enough to be cleaned and held on the driver, as arrays."""
