"""Why one neighborhood scored as it did."""
