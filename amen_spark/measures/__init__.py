"""The mathematics. A measure says which sums it needs, and never how they are computed."""
