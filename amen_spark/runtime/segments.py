"""NumPy idioms for ragged data held as flat arrays with offsets."""

from collections.abc import Iterator

import numpy as np


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def expand(offsets: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every entry of the given rows: its row's place in ``rows``, and its own position."""
    starts = offsets[rows]
    sizes = offsets[rows + 1] - starts
    which = np.repeat(np.arange(len(rows)), sizes)
    return which, np.arange(len(which)) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)


def sum_by(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    # bincount gives integers for empty input, whatever the weights' type.
    return np.bincount(group, values, minlength=count).astype(float, copy=False)


def ratio(top: np.ndarray, bottom: np.ndarray | float) -> np.ndarray:
    """A quotient in which anything over 0 is 0."""
    top, bottom = np.broadcast_arrays(np.asarray(top, float), np.asarray(bottom, float))
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)


def lookup(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The values under sorted keys, and 0 for a key that is not there."""
    if not len(keys):
        return np.zeros(len(wanted))
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[place] == wanted, values[place], 0)


def chunks(costs: np.ndarray, budget: float) -> Iterator[slice]:
    """Consecutive slices that cost at most the budget, or hold a single item."""
    spent = np.concatenate([[0], np.cumsum(costs)])
    start = 0
    while start < len(costs):
        stop = max(start + 1, int(np.searchsorted(spent, spent[start] + budget, "right")) - 1)
        yield slice(start, stop)
        start = stop
