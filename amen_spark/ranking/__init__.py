"""From scores to a ranking: statuses, order, and what changed between two."""
