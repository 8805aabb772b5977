"""The broadcast plan: the graph as shared arrays, and a vectorized kernel."""
