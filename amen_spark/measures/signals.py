"""The constants of deviation's per-node signals, which each plan computes in its own way."""

# An edge is *stray* if its ends have no common neighbor and at most this much of the mean cosine.
STRAY_SIMILARITY = 0.5
# Added to similarities, as a share of the mean cosine, before they are divided by.
UNLIKENESS_FLOOR = 0.1
SHORTFALL_FLOOR = 0.02
# Keeps the mean cosine above 0, and rounding from deciding a comparison with it.
TINY = 1e-12
