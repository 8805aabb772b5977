"""A bounded sample of a neighborhood and its boundary, for a measure that sums cannot serve.

Nodes go by their *priority*, a seeded hash of their id, so both plans draw the same sample.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Sample(NamedTuple):
    """``holder``, ``attribute``, ``feature``, ``kind`` and ``x`` have an entry per value held.

    ``links`` has a row for each edge from a member to one of the ``nodes``.
    """

    nodes: np.ndarray
    members: np.ndarray
    links: np.ndarray
    holder: np.ndarray
    attribute: np.ndarray
    feature: np.ndarray
    kind: np.ndarray
    x: np.ndarray


class SubgraphRequest(NamedTuple):
    """The first ``members`` by priority, the first ``neighbors`` of each, and their function."""

    function: Callable[[Sample], float]
    members: int
    neighbors: int
