"""Rows held as NumPy columns, some of them lists, and their packed form."""

import json
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from amen_spark.runtime.segments import offsets_of, positions

_CODEC = "zstd"


class Records(dict[str, np.ndarray]):
    """A column ``a.b`` holds the rows' lists end to end, and column ``a`` their lengths.

    Where there are no rows, every column reads as empty.
    """

    def __missing__(self, name: str) -> np.ndarray:
        if any(map(len, self.values())):
            raise KeyError(name)
        return np.zeros(0, np.int64)

    def offsets(self, name: str) -> np.ndarray:
        if not hasattr(self, "_offsets"):
            self._offsets: dict[str, np.ndarray] = {}
        if name not in self._offsets:
            self._offsets[name] = offsets_of(self[name])
        return self._offsets[name]

    def take(self, rows: np.ndarray) -> "Records":
        lists = {name.partition(".")[0] for name in self if "." in name}
        entries = {name: positions(self.offsets(name), rows)[1] for name in lists}
        return Records(
            (name, values[entries[name.partition(".")[0]] if "." in name else rows])
            for name, values in self.items()
        )

    def sorted_by(self, name: str) -> "Records":
        return self.take(np.argsort(self[name], kind="stable"))

    def packed(self) -> bytes:
        # With like bytes side by side, the unused high bytes of numbers compress to nothing.
        planes = b"".join(
            np.ascontiguousarray(values).view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
            for values in self.values()
        )
        layout = [(name, values.dtype.str, values.nbytes) for name, values in self.items()]
        return b"\n".join([json.dumps(layout).encode(), pa.compress(planes, _CODEC)])

    @classmethod
    def unpacked(cls, packs: Iterable[bytes]) -> "Records":
        """The rows of all the packs, one after another."""
        parts: dict[str, list[np.ndarray]] = {}
        for pack in packs:
            end = pack.index(b"\n")
            layout = json.loads(pack[:end])
            total = sum(size for *_, size in layout)
            planes = np.frombuffer(pa.decompress(memoryview(pack)[end + 1 :], total, _CODEC), "u1")
            start = 0
            for name, dtype, size in layout:
                width = np.dtype(dtype).itemsize
                values = np.empty((size // width, width), np.uint8)
                for place, plane in enumerate(planes[start : start + size].reshape(width, -1)):
                    values[:, place] = plane
                parts.setdefault(name, []).append(values.view(dtype).ravel())
                start += size
        return cls((name, np.concatenate(parts.pop(name))) for name in list(parts))
