"""A batch's sums per neighborhood and attribute."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from amen_spark.graph.kinds import Kind
from amen_spark.measures.normality import terms
from amen_spark.plans.kernel.batch import Batch
from amen_spark.runtime.segments import offsets_of, positions, sum_by


class AttributeSums(NamedTuple):
    """``feature`` is any one of the attribute's features.

    Attributes:
        links, volume: s(i, j) over ordered internal edges, plain and weighted (V).
        null_model: the sum over pairs of k_i k_j s(i, j).
        matched: the members' P_i(f).
        holders_inner, holders_cut: the holders' weights inside and across the boundary.
        holders_floor: the part of the latter that would count toward E, did they lack it.
    """

    owner: np.ndarray
    feature: np.ndarray
    links: np.ndarray
    volume: np.ndarray
    null_model: np.ndarray
    matched: np.ndarray
    holders_inner: np.ndarray
    holders_cut: np.ndarray
    holders_floor: np.ndarray


def attribute_sums(batch: Batch, cut: np.ndarray, floor: np.ndarray) -> AttributeSums:
    """Ordered by attribute and then neighborhood. ``cut`` and ``floor`` are per seat."""
    index = batch.index
    seat_offsets, entry = positions(index.held_offsets, batch.node)
    features, column_of = _present(index.held_feature[entry], len(index.attribute))
    # Transposing sorts the values by feature and then seat, in linear time.
    by_feature = sparse.csr_array(
        (entry, column_of[index.held_feature[entry]], seat_offsets),
        (len(batch.node), len(features)),
    ).tocsc()
    seat, entry = by_feature.indices, by_feature.data
    owners = batch.owner[seat]
    # A group is one feature in one neighborhood.
    is_first = np.ones(len(seat) + 1, bool)
    np.not_equal(owners[1:], owners[:-1], out=is_first[1:-1])
    is_first[by_feature.indptr] = True
    offsets = np.flatnonzero(is_first).astype(seat.dtype)
    owner, feature = owners[offsets[:-1]], index.held_feature[entry[offsets[:-1]]]

    def of_groups(values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, seat, offsets), (len(owner), len(batch.node)))

    held = of_groups(index.held_x[entry])
    sums = AttributeSums(
        owner,
        feature,
        *_over_internal_edges(batch, column_of, column_of[feature], owner),
        terms.null_model(held @ batch.degree.astype(float)),
        of_groups(index.held_matched[entry]) @ np.ones(len(batch.node)),
        *(held @ values for values in (batch.inner_strength, cut, floor)),
    )
    has_labels = (index.kind[index.attribute[features]] == Kind.CATEGORICAL).any()
    return _merge_labels(sums, index.attribute, batch.count) if has_labels else sums


def _present(features: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct features in order, and for each of those its place among them."""
    is_present = np.zeros(count, bool)
    is_present[features] = True
    present = np.flatnonzero(is_present)
    column_of = np.empty(count, np.int32)
    column_of[present] = np.arange(len(present))
    return present, column_of


def _over_internal_edges(
    batch: Batch, column_of: np.ndarray, column: np.ndarray, owner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per group, s(i, j) over ordered internal edges: plain, and weighted by surprise."""
    links, volume = np.zeros(len(owner)), np.zeros(len(owner))
    offsets = batch.index.shared_offsets
    alike = np.flatnonzero(offsets[1:][batch.edge] > offsets[batch.edge])
    if not len(alike):
        return links, volume
    shared = batch.index.shared[batch.edge[alike]]
    shared = sparse.csr_array(
        (shared.data, column_of[shared.indices], shared.indptr), (len(alike), column[-1] + 1)
    )
    # One product gives both sums: the real part counts edges, the imaginary part weighs them.
    counts = np.bincount(batch.owner[batch.seat[alike]], minlength=batch.count)
    places = (a.astype(shared.indices.dtype) for a in (np.arange(len(alike)), offsets_of(counts)))
    edges = sparse.csr_array((2 + 2j * batch.surprise[alike], *places), (batch.count, len(alike)))
    inside = (edges @ shared).tocsc().tocoo()
    keys = column.astype(np.int64) * batch.count + owner
    place = np.searchsorted(keys, inside.col.astype(np.int64) * batch.count + inside.row)
    links[place], volume[place] = inside.data.real, inside.data.imag
    return links, volume


def _merge_labels(sums: AttributeSums, attribute: np.ndarray, count: int) -> AttributeSums:
    """A categorical attribute's sums are the sums over its labels."""
    key = attribute[sums.feature].astype(np.int64) * count + sums.owner
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    totals = (sum_by(group, values, len(first)) for values in sums[2:])
    return AttributeSums(sums.owner[first], sums.feature[first], *totals)
