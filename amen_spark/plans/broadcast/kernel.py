"""The terms of a batch of neighborhoods, with the same algebra and pruning as the join plan."""

from typing import NamedTuple

import numpy as np

from amen_spark.graph.kinds import Kind
from amen_spark.measures.arithmetic import ON_ARRAYS
from amen_spark.measures.normality import bounds, terms
from amen_spark.measures.normality.settings import Scoring
from amen_spark.plans.broadcast.batch import BATCH_WORK, Batch
from amen_spark.plans.broadcast.sums import attribute_sums
from amen_spark.runtime.segments import chunks, expand, lookup, offsets_of, sum_by


class Terms(NamedTuple):
    """A neighborhood's terms are in the order of their attributes' names."""

    owner: np.ndarray
    attribute: np.ndarray
    internal: np.ndarray
    external: np.ndarray


def batch_terms(batch: Batch, scoring: Scoring, shares: np.ndarray | None = None) -> Terms:
    """The terms that can enter a focus. ``shares`` holds the user's weight of each attribute."""
    candidates = _Candidates(batch, scoring)
    if scoring.prunes:
        return candidates.exact(candidates.contenders())
    attribute = candidates.attribute
    wanted = np.arange(len(attribute)) if shares is None else np.flatnonzero(shares[attribute])
    return candidates.exact(wanted)


class _Candidates:
    """Each neighborhood's attributes, with the internal term and the range of E."""

    def __init__(self, batch: Batch, scoring: Scoring) -> None:
        self.batch, self.scoring, index = batch, scoring, batch.index
        self.seat_cut = index.strength[batch.node] - batch.inner_strength
        self.witness = np.lexsort((self.seat_cut, batch.owner))[batch.offsets[1:] - 1]
        self.sums = sums = attribute_sums(batch, self.witness)
        owner, self.attribute = sums.owner, index.attribute[sums.feature]

        x_i = terms.scaled_x_i(sums.links, sums.null_model, index.two_m)
        degree_sum = batch.total(batch.degree)[owner]
        self.internal = terms.internal(x_i, batch.size[owner], degree_sum, index.two_m)
        inner_weight = batch.total(batch.inner_strength)[owner]
        self.volume = terms.volume(scoring.variant, sums.volume, inner_weight)

        self.both = terms.product_penalty(ON_ARRAYS, sums.matched, sums.volume)
        self.lacking = terms.lacking_weight(
            ON_ARRAYS,
            index.kind[self.attribute] == Kind.BINARY,
            batch.total(self.seat_cut)[owner],
            sums.holders_strength - sums.holders_inner,
        )
        outside = index.holders_strength[sums.feature] - sums.holders_strength
        self.most, self.doubt = bounds.penalty_range(ON_ARRAYS, self.both, self.lacking, outside)

    def _x(self, penalty: np.ndarray, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        return bounds.x_at(ON_ARRAYS, self.internal[which], penalty, self.volume[which])

    def contenders(self) -> np.ndarray:
        """Those whose best case reaches the focus's worst case, also once the witness is asked."""
        batch, sums, index = self.batch, self.sums, self.batch.index
        assured = _kth_largest(sums.owner, self._x(self.most), batch.count, self.scoring.depth)
        bar, least = bounds.bar(ON_ARRAYS, assured, self.scoring), self.most - self.doubt
        kept = np.flatnonzero(self._x(least) >= bar[sums.owner])

        seat = self.witness[sums.owner[kept]]
        keys = sums.feature[kept] * len(index.degree) + batch.node[seat]
        by_witness = bounds.penalty_before_witness(self.both[kept], self.seat_cut[seat])
        by_witness -= lookup(index.reach_key, index.reach, keys)
        by_witness *= (sums.witness_holds[kept] == 0) & (self.doubt[kept] > 0)
        return kept[self._x(np.maximum(least[kept], by_witness), kept) >= bar[sums.owner[kept]]]

    def exact(self, kept: np.ndarray) -> Terms:
        sums, penalty, in_doubt = self.sums, self.most[kept], self.doubt[kept] > 0
        asked = kept[in_doubt]
        penalty[in_doubt] = terms.penalty_before_lookup(
            self.both[asked], self.lacking[asked], sums.holders_inner[asked]
        ) - _reached(self.batch, sums.owner[asked], sums.feature[asked])
        external = terms.external(ON_ARRAYS, penalty, self.volume[kept])
        return Terms(sums.owner[kept], self.attribute[kept], self.internal[kept], external)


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
