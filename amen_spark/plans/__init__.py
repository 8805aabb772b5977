"""How the sums that measures declare are computed, and the choice between the two ways."""
