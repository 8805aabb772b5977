"""A batch of neighborhoods laid against the graph: its members and its internal edges."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from amen_spark.plans.kernel.index import GraphIndex
from amen_spark.runtime.segments import chunks, expand, sum_by

# Array entries per batch: enough to hide Python's overhead, few enough to stay near the cache.
BATCH_WORK = 600_000
# What a neighborhood costs by existing; bounds the number in a batch, and so its seating table.
_LEAST_WORK = 1_200


def estimated_work(index: GraphIndex, members: sparse.csr_array) -> np.ndarray:
    """Per neighborhood, roughly how many array entries scoring it touches."""
    edges = np.diff(index.edge_offsets)
    shared = np.diff(index.shared_offsets[index.edge_offsets])
    return _LEAST_WORK + members @ (8.0 + edges + shared / 2 + 2 * np.diff(index.held_offsets))


def batches(
    index: GraphIndex, members: sparse.csr_array, work: np.ndarray | None = None
) -> Iterator["Batch"]:
    for part in chunks(estimated_work(index, members) if work is None else work, BATCH_WORK):
        yield Batch(index, members[part], part)


class Batch:
    """A *seat* is one member of one neighborhood. Seats are in the order of neighborhoods."""

    def __init__(self, index: GraphIndex, members: sparse.csr_array, rows: slice) -> None:
        self.index, self.rows = index, rows
        self.count = members.shape[0]
        self.offsets, self.node = members.indptr, members.indices
        self.size = np.diff(self.offsets).astype(np.int64)
        self.owner = np.repeat(np.arange(self.count), self.size)
        self.seat, self.other_seat, self.edge = self._internal_edges()

    def _internal_edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Walk each member's short list of edges and look the far end up among the seats."""
        distinct, column = np.unique(self.node, return_inverse=True)
        column_of = np.zeros(len(self.index.degree), np.int32)
        column_of[distinct] = np.arange(1, len(distinct) + 1)
        row_start = self.owner * (len(distinct) + 1)
        seating = np.zeros(self.count * (len(distinct) + 1), np.int32)
        seating[row_start + column + 1] = np.arange(1, len(self.node) + 1)
        seat, edge = expand(self.index.edge_offsets, self.node)
        other = seating[row_start[seat] + column_of[self.index.edge_end[edge]]]
        inside = np.flatnonzero(other)
        return seat[inside], other[inside] - 1, edge[inside]

    def per_seat(self, edge_values: np.ndarray | None) -> np.ndarray:
        """Sum a value of the internal edges at both their ends; without one, count them."""
        seats = len(self.node)
        return sum_by(self.seat, edge_values, seats) + sum_by(self.other_seat, edge_values, seats)

    def total(self, seat_values: np.ndarray) -> np.ndarray:
        return sum_by(self.owner, seat_values, self.count)

    def basic_sums(self) -> dict[str, np.ndarray]:
        inner = self.total(self.inner_degree).astype(np.int64)
        cut = self.total(self.degree).astype(np.int64) - inner
        return {"size": self.size, "internal_edges": inner // 2, "boundary_edges": cut}

    @cached_property
    def degree(self) -> np.ndarray:
        return self.index.degree[self.node]

    @cached_property
    def inner_degree(self) -> np.ndarray:
        return self.per_seat(None)

    @cached_property
    def surprise(self) -> np.ndarray:
        return self.index.edge_surprise[self.edge]

    @cached_property
    def inner_strength(self) -> np.ndarray:
        return self.per_seat(self.surprise)
