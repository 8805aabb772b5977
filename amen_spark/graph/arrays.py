"""A graph in memory, as sparse matrices over dense indices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse


@dataclass(frozen=True)
class ArrayGraph:
    """
    Attributes:
        adjacency: symmetric, nodes by nodes, with sorted indices.
        x: nodes by features. Features are in the order of their attributes' names.
        attribute: each feature's attribute, as an index in the order of names.
        kind: each attribute's kind.
        known_nodes: n, which leaves out members that the graph lacks.
    """

    adjacency: sparse.csr_array
    x: sparse.csr_array
    attribute: np.ndarray
    kind: np.ndarray
    known_nodes: int
    node_keys: np.ndarray | None = None
    feature_keys: np.ndarray | None = None

    @property
    def degree(self) -> np.ndarray:
        return np.diff(self.adjacency.indptr).astype(np.int64)

    def egonets(self, egos: np.ndarray) -> sparse.csr_array:
        """A membership matrix: a row per ego, holding it and its neighbors."""
        shape = (len(egos), self.adjacency.shape[0])
        return self.adjacency[egos] + incidence(np.arange(len(egos)), egos, shape)


@dataclass(frozen=True)
class CollectedGraph:
    """``members`` has a row per entry of ``neighborhoods``; ``nodes`` holds the nodes' keys."""

    graph: ArrayGraph
    nodes: pd.Index
    members: sparse.csr_array
    neighborhoods: pa.ChunkedArray
    names: pa.ChunkedArray
    priority: np.ndarray
    egos: np.ndarray | None


def incidence(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """True at each (row, column), however often it is listed."""
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return sparse.csr_array((np.ones(len(rows), bool), places), shape=shape)


def undirected(src: np.ndarray, dst: np.ndarray, nodes: int) -> sparse.csr_array:
    return incidence(np.concatenate([src, dst]), np.concatenate([dst, src]), (nodes, nodes))
