"""How much speaks for a group, in nats: log-likelihood ratios, less the cost of naming it."""

import numpy as np
from scipy.special import rel_entr


def expected_edges(volume: np.ndarray, two_m: int) -> np.ndarray:
    return volume.astype(float) ** 2 / (2 * two_m)


def of_edges(edges: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For there being more edges than the degrees explain."""
    edges = np.maximum(edges, expected)
    return rel_entr(edges, expected) - edges + expected


def of_holders(holders: np.ndarray, size: np.ndarray, share: np.ndarray) -> np.ndarray:
    """For there being more holders of a trait than its share of the graph explains."""
    found = np.maximum(holders / size, share)
    return size * (rel_entr(found, share) + rel_entr(1 - found, 1 - share))


def cost_of(chosen: np.ndarray, among: np.ndarray | int) -> np.ndarray:
    """About the log of the number of ways to choose so many nodes."""
    return chosen * np.log(np.maximum(1, np.e * among / np.maximum(1, chosen)))
