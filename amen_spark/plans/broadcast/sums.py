"""A batch's sums per neighborhood and attribute."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from amen_spark.graph.kinds import Kind
from amen_spark.measures.normality import terms
from amen_spark.plans.broadcast.batch import Batch
from amen_spark.runtime.segments import expand, offsets_of, sum_by


class AttributeSums(NamedTuple):
    """Named as in the join plan. ``feature`` is any one of the attribute's features."""

    owner: np.ndarray
    feature: np.ndarray
    links: np.ndarray
    volume: np.ndarray
    null_model: np.ndarray
    matched: np.ndarray
    holders_inner: np.ndarray
    holders_strength: np.ndarray
    witness_holds: np.ndarray


def attribute_sums(batch: Batch, witness: np.ndarray) -> AttributeSums:
    """Ordered by attribute and then neighborhood. ``witness`` has a seat per neighborhood."""
    index = batch.index
    seat, entry, group, key = _held_by_feature(batch)
    feature, owner = np.divmod(key, batch.count)

    def total(values: np.ndarray) -> np.ndarray:
        return sum_by(group, values, len(key))

    is_witness = np.zeros(len(batch.node))
    is_witness[witness] = 1
    sums = AttributeSums(
        owner,
        feature,
        *_over_internal_edges(batch, key, feature),
        null_model=terms.null_model(total(batch.degree[seat] * index.held_x[entry])),
        matched=total(index.held_matched[entry]),
        holders_inner=total(batch.inner_strength[seat]),
        holders_strength=total(index.strength[batch.node][seat]),
        witness_holds=total(is_witness[seat]),
    )
    has_labels = (index.kind[index.attribute[feature]] == Kind.CATEGORICAL).any()
    return _merge_labels(sums, index.attribute, batch.count) if has_labels else sums


def _held_by_feature(batch: Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each value that a member holds, as its seat, entry and group; and each group's key.

    A group is one feature in one neighborhood, under the key feature * count + neighborhood.
    """
    seat, entry = expand(batch.index.held_offsets, batch.node)
    key = batch.index.held_feature[entry].astype(np.int64) * batch.count + batch.owner[seat]
    # Sorting keys with their positions in the low bits is several times faster than argsort.
    bits = len(key).bit_length()
    packed = np.sort((key << bits) | np.arange(len(key)))
    order, key = packed & ((1 << bits) - 1), packed >> bits
    is_first = np.diff(key, prepend=-1) != 0
    return seat[order], entry[order], np.cumsum(is_first) - 1, key[is_first]


def _over_internal_edges(
    batch: Batch, key: np.ndarray, feature: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per group, s(i, j) over ordered internal edges: plain, and weighted by surprise."""
    distinct = feature[np.diff(feature, prepend=-1) != 0]
    column = np.zeros(len(batch.index.attribute), np.int32)
    column[distinct] = np.arange(len(distinct))
    shared = batch.index.shared[batch.edge]
    shared = sparse.csr_array(
        (shared.data, column[shared.indices], shared.indptr), (len(batch.edge), len(distinct))
    )
    # One product gives both sums: the real part counts edges, the imaginary part weighs them.
    offsets = offsets_of(np.bincount(batch.owner[batch.seat], minlength=batch.count))
    edges = sparse.csr_array(
        (2 + 2j * batch.surprise, np.arange(len(batch.edge)), offsets),
        (batch.count, len(batch.edge)),
    )
    inside = (edges @ shared).tocsc().tocoo()
    place = np.searchsorted(key, distinct[inside.col] * batch.count + inside.row)
    links, volume = np.zeros(len(key)), np.zeros(len(key))
    links[place], volume[place] = inside.data.real, inside.data.imag
    return links, volume


def _merge_labels(sums: AttributeSums, attribute: np.ndarray, count: int) -> AttributeSums:
    """A categorical attribute's sums are the sums over its labels."""
    key = attribute[sums.feature] * count + sums.owner
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    totals = (sum_by(group, values, len(first)) for values in sums[2:])
    return AttributeSums(sums.owner[first], sums.feature[first], *totals)
