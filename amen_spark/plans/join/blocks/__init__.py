"""The join plan on blocks of nodes: see plan.py for the steps."""
