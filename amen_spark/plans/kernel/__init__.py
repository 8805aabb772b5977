"""The sums of a batch of neighborhoods, on arrays. Both plans call it. No Spark here."""
