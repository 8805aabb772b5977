"""The terms of a batch of neighborhoods, with the same algebra and pruning as the join plan."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from amen_spark.graph.kinds import Kind
from amen_spark.normality.broadcast.batch import BATCH_WORK, Batch
from amen_spark.normality.focus import PRUNING_SLACK
from amen_spark.normality.settings import Scoring
from amen_spark.segments import chunks, expand, lookup, offsets_of, ratio, sum_by


class Terms(NamedTuple):
    """A neighborhood's terms are in the order of their attributes' names."""

    owner: np.ndarray
    attribute: np.ndarray
    internal: np.ndarray
    external: np.ndarray


class _Sums(NamedTuple):
    """Per neighborhood and attribute; named as in the join plan."""

    owner: np.ndarray
    feature: np.ndarray
    links: np.ndarray
    volume: np.ndarray
    null_model: np.ndarray
    matched: np.ndarray
    holders_inner: np.ndarray
    holders_strength: np.ndarray
    witness_holds: np.ndarray


def batch_terms(batch: Batch, scoring: Scoring, shares: np.ndarray | None = None) -> Terms:
    """The terms that can enter a focus. ``shares`` holds the user's weight of each attribute."""
    index = batch.index
    seat_cut = index.strength[batch.node] - batch.inner_strength
    witness = np.lexsort((seat_cut, batch.owner))[batch.offsets[1:] - 1]
    sums = _feature_sums(batch, witness)
    if (index.kind[index.attribute[sums.feature]] == Kind.CATEGORICAL).any():
        sums = _merge_labels(sums, index.attribute, batch.count)
    owner, attribute = sums.owner, index.attribute[sums.feature]

    floor = batch.total(batch.degree) ** 2
    span = batch.size**2 * index.two_m + floor
    internal = (sums.links * index.two_m - sums.null_model + floor[owner]) / span[owner]

    inner_weight = batch.total(batch.inner_strength)
    cut_weight = batch.total(seat_cut)
    volume = inner_weight[owner] if scoring.variant == "authors" else sums.volume
    both = np.maximum(0, sums.matched - sums.volume)
    lacking = cut_weight[owner] - (sums.holders_strength - sums.holders_inner)
    lacking *= index.kind[attribute] == Kind.BINARY
    outside = index.holders_strength[sums.feature] - sums.holders_strength
    doubt = np.minimum(lacking, np.maximum(0, outside - both))
    most = both + lacking

    if scoring.prunes:
        bar = _kth_largest(owner, internal + _external(most, volume), batch.count, scoring.depth)
        if scoring.keeps_positives:
            bar = np.minimum(bar, 0)
        bar -= PRUNING_SLACK
        kept = np.flatnonzero(internal + _external(most - doubt, volume) >= bar[owner])
        # One look-up, for the member with the heaviest boundary, rules out most of the rest.
        seat = witness[owner[kept]]
        keys = sums.feature[kept] * len(index.degree) + batch.node[seat]
        unmatched = seat_cut[seat] - lookup(index.reach_key, index.reach, keys)
        unmatched *= (sums.witness_holds[kept] == 0) & (doubt[kept] > 0)
        least = np.maximum(most[kept] - doubt[kept], both[kept] + unmatched)
        kept = kept[internal[kept] + _external(least, volume[kept]) >= bar[owner[kept]]]
    else:
        kept = np.arange(len(owner)) if shares is None else np.flatnonzero(shares[attribute])
    undecided = kept[doubt[kept] > 0]
    reached = _reached(batch, owner[undecided], sums.feature[undecided])
    most[undecided] -= reached - sums.holders_inner[undecided] - both[undecided]
    return Terms(owner[kept], attribute[kept], internal[kept], _external(most[kept], volume[kept]))


def _external(penalty: np.ndarray, volume: np.ndarray) -> np.ndarray:
    return 0.0 - ratio(penalty, volume + penalty)


def _feature_sums(batch: Batch, witness: np.ndarray) -> _Sums:
    """Sums per neighborhood and feature, ordered by feature and then neighborhood."""
    index = batch.index
    seat, entry = expand(index.held_offsets, batch.node)
    key = index.held_feature[entry].astype(np.int64) * batch.count + batch.owner[seat]
    # Sorting keys with their positions in the low bits is several times faster than argsort.
    bits = len(key).bit_length()
    packed = np.sort((key << bits) | np.arange(len(key)))
    order, key = packed & ((1 << bits) - 1), packed >> bits
    seat, entry = seat[order], entry[order]
    is_first = np.diff(key, prepend=-1) != 0
    group, key = np.cumsum(is_first) - 1, key[is_first]
    count = len(key)

    # One product gives both sums: the real part counts edges, the imaginary part weighs them.
    shared = index.shared[batch.edge]
    edge_offsets = offsets_of(np.bincount(batch.owner[batch.seat], minlength=batch.count))
    present = np.zeros(len(index.attribute), np.int32)
    feature, owner = np.divmod(key, batch.count)
    distinct = feature[np.diff(feature, prepend=-1) != 0]
    present[distinct] = np.arange(len(distinct))
    shared = sparse.csr_array(
        (shared.data, present[shared.indices], shared.indptr), (len(batch.edge), len(distinct))
    )
    edges = sparse.csr_array(
        (2 + 2j * batch.surprise, np.arange(len(batch.edge)), edge_offsets),
        (batch.count, len(batch.edge)),
    )
    inside = (edges @ shared).tocsc().tocoo()
    place = np.searchsorted(key, distinct[inside.col] * batch.count + inside.row)
    links, volume = np.zeros(count), np.zeros(count)
    links[place], volume[place] = inside.data.real, inside.data.imag
    is_witness = np.zeros(len(batch.node))
    is_witness[witness] = 1
    return _Sums(
        owner,
        feature,
        links,
        volume,
        null_model=sum_by(group, batch.degree[seat] * index.held_x[entry], count) ** 2,
        matched=sum_by(group, index.held_matched[entry], count),
        holders_inner=sum_by(group, batch.inner_strength[seat], count),
        holders_strength=sum_by(group, index.strength[batch.node][seat], count),
        witness_holds=sum_by(group, is_witness[seat], count),
    )


def _merge_labels(sums: _Sums, attribute: np.ndarray, count: int) -> _Sums:
    """A categorical attribute's sums are the sums over its labels."""
    key = attribute[sums.feature] * count + sums.owner
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    totals = (sum_by(group, values, len(first)) for values in sums[2:])
    return _Sums(sums.owner[first], sums.feature[first], *totals)


def _kth_largest(owner: np.ndarray, values: np.ndarray, count: int, k: int) -> np.ndarray:
    """Per neighborhood; minus infinity where it has fewer than k values."""
    result = np.full(count, -np.inf)
    if k == 1:
        np.maximum.at(result, owner, values)
        return result
    offsets = offsets_of(np.bincount(owner, minlength=count))
    enough = np.diff(offsets) >= k
    result[enough] = values[np.lexsort((-values, owner))[offsets[:-1][enough] + k - 1]]
    return result


def _reached(batch: Batch, owner: np.ndarray, feature: np.ndarray) -> np.ndarray:
    """The members' rows of W X, summed, by look-up: a hub costs no more than any member."""
    index = batch.index
    reached = np.zeros(len(owner))
    for part in chunks(batch.size[owner], BATCH_WORK):
        term, seat = expand(batch.offsets, owner[part])
        keys = feature[part][term] * len(index.degree) + batch.node[seat]
        found = lookup(index.reach_key, index.reach, keys)
        reached[part] = sum_by(term, found, part.stop - part.start)
    return reached
