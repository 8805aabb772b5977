"""From a batch's sums to the attributes that can enter a focus, all but their look-ups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from amen_spark.graph.kinds import Kind
from amen_spark.measures.arithmetic import ON_ARRAYS
from amen_spark.measures.normality import bounds, terms
from amen_spark.measures.normality.settings import Scoring
from amen_spark.plans.kernel.batch import Batch
from amen_spark.plans.kernel.sums import attribute_sums
from amen_spark.runtime.segments import offsets_of


class Contenders(NamedTuple):
    """A neighborhood's are in the order of their attributes. ``x_i`` and the rest are times 2m.

    ``penalty`` is E, except ``in_doubt``, where the members' entries of W X are still to be
    subtracted from it.
    """

    owner: np.ndarray
    feature: np.ndarray
    x_i: np.ndarray
    internal: np.ndarray
    volume: np.ndarray
    penalty: np.ndarray
    in_doubt: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Contenders"]) -> "Contenders":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def contenders(batch: Batch, scoring: Scoring, shares: np.ndarray | None = None) -> Contenders:
    """Owners are rows of the matrix that the batch was cut from.

    ``shares`` holds the user's weight of each attribute.
    """
    index = batch.index
    cut = index.strength[batch.node] - batch.inner_strength
    floor = bounds.penalty_floor(ON_ARRAYS, cut, index.peak[batch.node])
    sums = attribute_sums(batch, cut, floor)
    owner, attribute = sums.owner, index.attribute[sums.feature]

    x_i = terms.scaled_x_i(sums.links, sums.null_model, index.two_m)
    internal = terms.internal(
        x_i, batch.size.astype(float)[owner], batch.total(batch.degree)[owner], index.two_m
    )
    volume = terms.volume(scoring.variant, sums.volume, batch.total(batch.inner_strength)[owner])
    both = terms.product_penalty(ON_ARRAYS, sums.matched, sums.volume)
    is_binary = index.kind[attribute] == Kind.BINARY
    lacking = terms.lacking_weight(ON_ARRAYS, is_binary, batch.total(cut)[owner], sums.holders_cut)
    sure = terms.lacking_weight(ON_ARRAYS, is_binary, batch.total(floor)[owner], sums.holders_floor)

    if scoring.prunes:
        worst = bounds.x_at(ON_ARRAYS, internal, both + lacking, volume)
        bar = bounds.bar(ON_ARRAYS, _kth_largest(owner, worst, batch.count, scoring.depth), scoring)
        kept = np.flatnonzero(bounds.x_at(ON_ARRAYS, internal, both + sure, volume) >= bar[owner])
    else:
        kept = np.arange(len(owner)) if shares is None else np.flatnonzero(shares[attribute])
    both, lacking, in_doubt = both[kept], lacking[kept], sure[kept] < lacking[kept]
    before_lookup = terms.penalty_before_lookup(both, lacking, sums.holders_inner[kept])
    return Contenders(
        batch.rows.start + owner[kept],
        sums.feature[kept],
        x_i[kept],
        internal[kept],
        volume[kept],
        np.where(in_doubt, before_lookup, both + lacking),
        in_doubt,
    )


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
