"""Fold sets that are near-copies of an earlier one. No Spark here."""

from collections import Counter, defaultdict
from itertools import chain

import numpy as np

LEAST_JACCARD = 0.5


class Folder:
    """Takes sets from the best down. Only those that were not folded are compared with."""

    def __init__(self) -> None:
        self._sizes: list[int] = []
        self._holders: dict[int, list[int]] = defaultdict(list)

    def place(self, members: np.ndarray) -> int | None:
        """The first kept set that this is like; or None, and it is kept."""
        nodes = members.tolist()
        overlaps = Counter(chain.from_iterable(self._holders.get(node, ()) for node in nodes))
        alike = [
            place
            for place, shared in overlaps.items()
            if shared >= LEAST_JACCARD * (len(nodes) + self._sizes[place] - shared)
        ]
        if alike:
            return min(alike)
        for node in nodes:
            self._holders[node].append(len(self._sizes))
        self._sizes.append(len(nodes))
        return None
