"""Sum entries of W X over members. Only the columns that are asked for are ever made."""

import numpy as np
from scipy import sparse

from amen_spark.plans.kernel.index import CHUNK_ENTRIES
from amen_spark.runtime.segments import chunks, expand, sum_by


def reached(
    weights: sparse.csr_array,
    x: sparse.csr_array,
    members: sparse.csr_array,
    owner: np.ndarray,
    feature: np.ndarray,
) -> np.ndarray:
    """For each row of ``members`` and feature, the weight of its members' edges to holders.

    Each entry of W X is made once and then looked up, so a hub costs no more than any member.
    """
    found = np.zeros(len(owner))
    if not len(owner):
        return found
    is_seated = np.bincount(members.indices, minlength=weights.shape[0]) > 0
    seated = (np.cumsum(is_seated) - 1).astype(np.int32)[members.indices]
    into_members = weights[np.flatnonzero(is_seated)].T.tocsr()
    order = np.argsort(feature, kind="stable")
    wanted, starts = np.unique(feature[order], return_index=True)
    starts = np.append(starts, len(order))
    holders = x[:, wanted].T.tocsr()
    sizes = np.diff(members.indptr)
    costs = holders @ np.diff(into_members.indptr)
    for part in chunks(costs, max(CHUNK_ENTRIES, 2 * into_members.shape[1])):
        # A row per member, with its few entries in order.
        block = (holders[part] @ into_members).T.tocsr()
        asked = order[starts[part.start] : starts[part.stop]]
        column = np.searchsorted(wanted[part], feature[asked]).astype(np.int32)
        for some in chunks(sizes[owner[asked]], CHUNK_ENTRIES):
            term, seat = expand(members.indptr, owner[asked[some]])
            if len(term):
                entries = np.ravel(block[seated[seat], column[some][term]])
                found[asked[some]] = sum_by(term, entries, some.stop - some.start)
    return found
