"""The features that both ends of an edge have. They may be many, so they come in chunks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from amen_spark.plans.kernel.compiled import loading
from amen_spark.runtime.segments import chunks, int32

CHUNK_ENTRIES = 1_000_000
# Where more than one in so many of the ends' features match, merging again beats searching.
_DENSE = 8


class Matches(NamedTuple):
    """For some ``edges``: how many features each shares, and their places among x's entries."""

    edges: slice
    counts: np.ndarray
    left: np.ndarray
    right: np.ndarray
    product: np.ndarray


def sum_matches(
    x: sparse.csr_array,
    edges: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    *,
    at_both_ends: bool,
    store: "Store | None" = None,
) -> np.ndarray:
    """For each entry of x, the weighted sum of x_i x_j over the edges from its node.

    The edges are in the order of their sources. ``store`` is given their matches.
    """
    total = np.zeros(x.nnz)
    if loading.loops():
        (store or Store(0, x)).match_compiled(x, edges, weights, 1 + at_both_ends, total)
        return total
    for found in _matches_of(x, *edges):
        weighed = found.product * np.repeat(weights[found.edges], found.counts)
        for places in (found.left, found.right)[: 1 + at_both_ends]:
            np.add.at(total, places, weighed)
        if store:
            store.add(found.counts, x.indices[found.left], found.product)
    return total


def stored_matches(
    x: sparse.csr_array, edges: tuple[np.ndarray, np.ndarray], most_bytes: int
) -> "Store":
    store = Store(most_bytes // bytes_per_match(has_products=has_products(x)), x)
    if loading.loops():
        store.match_compiled(x, edges, np.zeros(0), 0, np.zeros(0))
        return store
    for _, shared in products(x, *edges):
        store.add(np.diff(shared.indptr), shared.indices, shared.data)
        if store.is_full:
            break
    return store


def has_products(x: sparse.csr_array) -> bool:
    return bool(x.nnz) and x.data.min() < 1


def bytes_per_match(*, has_products: bool) -> int:
    return 12 if has_products else 4


def _matches_of(x: sparse.csr_array, src: np.ndarray, dst: np.ndarray) -> Iterator[Matches]:
    # Entries hold their own place, from 1, so an intersection tells where each match lies.
    numbers = np.arange(1, x.nnz + 1, dtype=x.indptr.dtype)
    place = sparse.csr_array((numbers, x.indices, x.indptr), shape=x.shape)
    holds = sparse.csr_array((np.ones(x.nnz, numbers.dtype), x.indices, x.indptr), x.shape)
    for part in _edge_chunks(x, src, dst):
        sources = place[src[part]]
        found = sources.multiply(holds[dst[part]])
        counts, right = np.diff(found.indptr), numbers[:0]
        if _DENSE * found.nnz > sources.nnz:
            right = holds[src[part]].multiply(place[dst[part]]).data - 1
        elif found.nnz:
            right = np.ravel(place[np.repeat(dst[part], counts), found.indices]) - 1
        left = found.data - 1
        yield Matches(part, counts, left, right, x.data[left] * x.data[right])


def products(
    x: sparse.csr_array, src: np.ndarray, dst: np.ndarray
) -> Iterator[tuple[slice, sparse.csr_array]]:
    """Some of the edges, and a row of x_i x_j for each."""
    return ((part, x[src[part]].multiply(x[dst[part]])) for part in _edge_chunks(x, src, dst))


def _edge_chunks(x: sparse.csr_array, src: np.ndarray, dst: np.ndarray) -> Iterator[slice]:
    offsets = x.indptr
    for start in range(0, len(src), CHUNK_ENTRIES):
        a, b = src[start : start + CHUNK_ENTRIES], dst[start : start + CHUNK_ENTRIES]
        costs = 1 + (offsets[a + 1] - offsets[a]) + (offsets[b + 1] - offsets[b])
        for part in chunks(costs, CHUNK_ENTRIES):
            yield slice(start + part.start, start + part.stop)


class Store:
    """Keeps the shared features of one edge after another, until it is full."""

    def __init__(self, capacity: int, x: sparse.csr_array) -> None:
        # Memory that is never written is never taken.
        self._feature = np.empty(capacity, np.int32)
        self._product = np.empty(capacity if capacity and has_products(x) else 0)
        self._counts, self._used, self.is_full = [np.zeros(0, np.int32)], 0, False

    def add(self, counts: np.ndarray, feature: np.ndarray, product: np.ndarray) -> None:
        end = self._used + len(feature)
        self.is_full |= end > len(self._feature)
        if not self.is_full:
            self._feature[self._used : end] = feature
            if len(self._product):
                self._product[self._used : end] = product
            self._counts.append(counts)
            self._used = end

    def match_compiled(
        self,
        x: sparse.csr_array,
        edges: tuple[np.ndarray, np.ndarray],
        weights: np.ndarray,
        ends: int,
        total: np.ndarray,
    ) -> None:
        """Fill this empty store, and add to ``total`` at so many ``ends`` of each edge."""
        counts = np.empty(len(edges[0]) if len(self._feature) else 0, np.int32)
        stored = loading.loops().match(
            *(int32(x.indptr), int32(x.indices), x.data, *map(int32, edges), weights, ends),
            loading.zeros("per_feature", x.shape[1]),
            *(total, counts, self._feature, self._product),
        )
        self._counts.append(counts[:stored])
        self._used, self.is_full = int(counts[:stored].sum()), stored < len(edges[0])

    def finished(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Offsets, features and products, in the types that SciPy uses without a copy."""
        for values in (self._feature, self._product):
            values.resize(min(self._used, len(values)), refcheck=False)
        offsets = np.concatenate([[0], *self._counts], dtype=np.int32)
        self._counts.clear()
        return np.cumsum(offsets, out=offsets), self._feature, self._product
