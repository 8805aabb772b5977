"""A random walk along weighed links that keeps to one time. No Spark here."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from amen_spark.casework.weights import closeness

STEPS = 5
_GOES_ON = 0.8
_SLOTS = 20
# The starts are dealt into so many teams, each with a walk of its own.
_MOST_WALKS = 10


class Walk:
    """Its state is a node and a slot of time. It prefers a heavy link near the one it came by."""

    def __init__(self, links: pd.DataFrame, starts: np.ndarray) -> None:
        ends = links[["a", "b"]].to_numpy(np.int64)
        self.keys = np.union1d(ends, starts)
        self._starts = np.searchsorted(self.keys, np.sort(starts))
        self._ends, self._weight = np.searchsorted(self.keys, ends), links["weight"].to_numpy()
        slots = _SLOTS if links["time"].notna().any() else 1
        slot = np.clip(links["time"].fillna(0.5).to_numpy() * slots, 0, slots - 1).astype(int)
        states, size = self._ends * slots + slot[:, None], len(self.keys) * slots
        moves = sparse.csr_array((self._weight, tuple(states.T)), (size, size))
        self._moves = moves + moves.T
        self._held = self._moves.sum(axis=1).reshape(-1, slots)
        self._near = closeness(np.subtract.outer(*[np.arange(slots)] * 2) / slots)

    def likelihood(self) -> pd.Series:
        """By node. One that several starts reach beats one that a single start reaches often."""
        teams = np.array_split(self._starts, min(len(self._starts), _MOST_WALKS))
        visits = sum(np.sqrt(self._visits(team)) for team in teams) ** 2
        # Any walk meets a busy node.
        return pd.Series(visits / np.sqrt(self._held.sum(axis=1) + 1e-300), self.keys)

    def _visits(self, starts: np.ndarray) -> np.ndarray:
        held, reach = self._held, self._held @ self._near + 1e-300
        here, visits = np.zeros(held.shape), np.zeros(len(held))
        here[starts] = held[starts] / (held[starts].sum(axis=1, keepdims=True) + 1e-300)
        for _ in range(STEPS):
            leaving = (here / reach) @ self._near
            here = _GOES_ON * (self._moves @ leaving.ravel()).reshape(held.shape)
            visits += here.sum(axis=1)
        return visits

    def routes(self, nodes: np.ndarray) -> list[list[int]]:
        """For each, the strongest of the shortest ways to it from a start."""
        size, weight = len(self.keys), self._weight
        length = 1 + 0.01 / (1 + weight / weight.max(initial=1e-300))
        graph = sparse.csr_array((length, tuple(self._ends.T.astype(np.int32))), (size, size))
        before = dijkstra(graph, False, self._starts, True, min_only=True)[1]
        routes = [[place] for place in np.searchsorted(self.keys, nodes)]
        for route in routes:
            while before[route[0]] >= 0:
                route.insert(0, before[route[0]])
        return [self.keys[route].tolist() for route in routes]
