"""Rows held as NumPy columns, some of them lists, and their packed form."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from amen_spark.runtime.segments import lists_at, offsets_of, owners_of, runs

_CODEC = "zstd"
# Up to this many bytes, one transposition is quicker than a copy per byte plane.
_SHORT_COLUMN = 4096

# From keys to the numbers of their destinations.
Route = Callable[[np.ndarray], np.ndarray]


class Records(dict[str, np.ndarray]):
    """A column ``a.b`` holds the rows' lists end to end, and column ``a`` their lengths.

    Where there are no rows, every column reads as empty.
    """

    def __missing__(self, name: str) -> np.ndarray:
        if any(map(len, self.values())):
            raise KeyError(name)
        return np.zeros(0, np.int64)

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in self.values())

    def load(self, weights: Mapping[str, float]) -> int:
        """Its bytes, where those of some columns count for less."""
        return math.ceil(sum(weights.get(n, 1) * values.nbytes for n, values in self.items()))

    def offsets(self, name: str) -> np.ndarray:
        if not hasattr(self, "_offsets"):
            self._offsets: dict[str, np.ndarray] = {}
        if name not in self._offsets:
            self._offsets[name] = offsets_of(self[name])
        return self._offsets[name]

    def take(self, rows: np.ndarray) -> "Records":
        return Records(
            (
                name,
                lists_at(self.offsets(name.partition(".")[0]), values, rows)
                if "." in name
                else values[rows],
            )
            for name, values in self.items()
        )

    def sorted_by(self, name: str) -> "Records":
        return self.take(np.argsort(self[name], kind="stable"))

    def without(self, name: str) -> "Records":
        """Without a column, or a list and its columns."""
        return Records((n, values) for n, values in self.items() if n.partition(".")[0] != name)

    def dealt(self, key: str, route: Route) -> Iterator[tuple[int, "Records"]]:
        """Each destination, with the rows whose ``key`` leads there.

        If the key is a list, a row goes once to each place that any of its keys leads to, and
        keeps only the keys that lead there.
        """
        name, is_list, _ = key.partition(".")
        others = self.without(name) if is_list else self
        owner = owners_of(self.offsets(name)) if is_list else None
        for destination, places in _grouped(route(self[key])):
            if owner is None:
                yield destination, self.take(places)
            else:
                rows, counts = runs(owner[places])
                yield (
                    destination,
                    Records(others.take(rows), **{name: counts, key: self[key][places]}),
                )

    def packed(self, *, compressed: bool = True) -> bytes:
        layout = [(name, values.dtype.str, values.nbytes) for name, values in self.items()]
        head = json.dumps([compressed, layout]).encode() + b"\n"
        columns = [np.ascontiguousarray(values) for values in self.values()]
        if not compressed:
            return b"".join([head, *(values.data for values in columns)])
        # With like bytes side by side, the unused high bytes of numbers compress to nothing.
        planes = b"".join(c.view(np.uint8).reshape(-1, c.itemsize).T.tobytes() for c in columns)
        return b"".join([head, pa.compress(planes, _CODEC)])

    @classmethod
    def unpacked(cls, pack: bytes) -> "Records":
        end = pack.index(b"\n")
        (compressed, layout), content = json.loads(pack[:end]), memoryview(pack)[end + 1 :]
        if compressed:
            content = pa.decompress(content, sum(size for *_, size in layout), _CODEC)
        records, start, content_bytes = cls(), 0, np.frombuffer(content, np.uint8)
        for name, dtype, size in layout:
            column = content_bytes[start : start + size]
            if compressed:
                column = _from_planes(column.reshape(np.dtype(dtype).itemsize, -1))
            records[name], start = column.view(dtype).ravel(), start + size
        return records

    @classmethod
    def joined(cls, parts: Iterable["Records"]) -> "Records":
        """The rows of all the parts, one after another."""
        columns: dict[str, list[np.ndarray]] = {}
        for part in parts:
            for name, values in part.items():
                columns.setdefault(name, []).append(values)
        return cls((name, np.concatenate(columns.pop(name))) for name in list(columns))


def _grouped(destinations: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each destination that occurs, and its places, in order."""
    order, sizes = np.argsort(destinations, kind="stable"), np.bincount(destinations)
    ends = np.cumsum(sizes)
    for destination in np.flatnonzero(sizes).tolist():
        yield destination, order[ends[destination] - sizes[destination] : ends[destination]]


def _from_planes(planes: np.ndarray) -> np.ndarray:
    if planes.size <= _SHORT_COLUMN:
        return np.array(planes.T, order="C").ravel()
    values = np.empty(planes.shape[::-1], np.uint8)
    for place, plane in enumerate(planes):
        values[:, place] = plane
    return values.ravel()
