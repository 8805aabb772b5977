"""Number and order the values of collected columns. No Spark here."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from amen_spark.runtime.hashes import text_words
from amen_spark.runtime.segments import distinct


class CannotCleanOnDriver(Exception):
    """The input has a fault, or two ids share a key. The engine deals with either."""


def numbered(values: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """Each row's place among the distinct values, and those."""
    if values.null_count:
        raise CannotCleanOnDriver
    if not len(values):
        return np.zeros(0, np.int32), pa.array([], values.type)
    if not pa.types.is_integer(values.type):
        parts = values.dictionary_encode().chunks
        return np.concatenate([part.indices.to_numpy() for part in parts]), parts[-1].dictionary
    lowest, highest = (end.as_py() for end in pc.min_max(values).values())
    if highest - lowest >= min(2 * len(values), 2**31 - 1):
        place, found = pd.factorize(values.to_numpy())
        return place.astype(np.int32), pa.array(found, pa.int64())
    # Numbers that lie close together need no hash table.
    near = np.concatenate([(p.to_numpy() - np.int64(lowest)).astype("i4") for p in values.chunks])
    present, place_of = distinct(near, highest - lowest + 1)
    return place_of[near], pa.array(present + lowest)


def text_order(texts: pa.Array) -> np.ndarray:
    """The places of the texts, in the order of their bytes. Their first eight settle most of it."""
    offsets, words = text_words(texts)
    masks = np.array([256**length - 1 for length in range(9)], np.uint64)
    start = (words[offsets[:-1]] & masks[np.minimum(np.diff(offsets), 8)]).byteswap()
    order = np.argsort(start)
    is_like_next = np.diff(start[order]) == 0
    tied = np.flatnonzero(np.append(is_like_next, False) | np.append(False, is_like_next))
    order[tied] = order[tied][pc.sort_indices(texts.take(order[tied])).to_numpy()]
    return order


def require_distinct(keys: np.ndarray) -> None:
    if (np.diff(np.sort(keys)) == 0).any():
        raise CannotCleanOnDriver


def bytes_of(ids: pa.Array | pa.ChunkedArray) -> int:
    return pc.sum(pc.binary_length(ids.cast(pa.string()))).as_py() or 0
