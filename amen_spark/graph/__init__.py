"""Clean edges, degrees, typed attributes and memberships."""
