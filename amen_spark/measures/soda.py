"""SODA's linear program, on a seeded sample of a neighborhood and its boundary.

Nodes go by their *priority*, a seeded hash of their id, so both plans draw the same sample.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from amen_spark.graph.kinds import Kind

SEED = 0
MOST_MEMBERS = 30
MOST_NEIGHBORS = 3
MOST_PAIRS = 100  # Linked, and as many unlinked.
# Above 1, so that the program is bounded.
SLACK_COST = 2.0


class Sample(NamedTuple):
    """``holder``, ``attribute``, ``feature``, ``kind`` and ``x`` have an entry per value held."""

    nodes: np.ndarray
    members: np.ndarray
    links: np.ndarray
    holder: np.ndarray
    attribute: np.ndarray
    feature: np.ndarray
    kind: np.ndarray
    x: np.ndarray


def margin(sample: Sample) -> float:
    """NaN where there is no attribute, no linked pair or no unlinked pair."""
    nodes = np.sort(sample.nodes)
    is_member = np.isin(nodes, sample.members)
    linked = np.zeros((len(nodes), len(nodes)), bool)
    linked[tuple(np.searchsorted(nodes, sample.links).T)] = True
    linked |= linked.T
    eligible = np.triu(is_member[:, None] | is_member, 1)
    rng = np.random.default_rng(SEED)
    pairs = [
        rng.permutation(np.argwhere(eligible & side))[:MOST_PAIRS] for side in (linked, ~linked)
    ]
    if not (len(sample.x) and len(pairs[0]) and len(pairs[1])):
        return np.nan

    _, first, feature = np.unique(sample.feature, return_index=True, return_inverse=True)
    _, attribute = np.unique(sample.attribute[first], return_inverse=True)
    places = (np.searchsorted(nodes, sample.holder), feature)
    x = sparse.csr_array((sample.x, places), shape=(len(nodes), len(first)))
    # Two different labels differ in two features, and count as one difference.
    scale = np.where(sample.kind[first] == Kind.CATEGORICAL, 0.5, 1.0)
    merge = sparse.csr_array((scale, (np.arange(len(first)), attribute)))
    return solve(*(abs(x[side[:, 0]] - x[side[:, 1]]) @ merge for side in pairs))


def solve(linked: sparse.csr_array, unlinked: sparse.csr_array) -> float:
    """The best soft margin between two sets of pairs, given their dissimilarity per attribute.

    Maximize (high - low) - SLACK_COST * (mean slack of linked + mean slack of unlinked), where
    w . d <= low + slack for linked pairs, w . d >= high - slack for the others, and w is a
    distribution over the attributes.
    """
    from scipy.optimize import linprog

    counts, width = (linked.shape[0], unlinked.shape[0]), linked.shape[1]
    rows = sum(counts)
    bars = np.repeat([[-1.0, 0.0], [0.0, 1.0]], counts, axis=0)
    slack_costs = np.repeat([SLACK_COST / count for count in counts], counts)
    result = linprog(
        np.concatenate([np.zeros(width), [1, -1], slack_costs]),
        A_ub=sparse.hstack([sparse.vstack([linked, -unlinked]), bars, -sparse.eye(rows)]),
        b_ub=np.zeros(rows),
        A_eq=[np.concatenate([np.ones(width), np.zeros(2 + rows)])],
        b_eq=[1],
        bounds=[(0, None)] * width + [(None, None)] * 2 + [(0, None)] * rows,
        method="highs",
    )
    return -result.fun if result.success else np.nan
