"""Shuffle records in parcels: one DataFrame row for all that a task has for one block.

Spark's cost is mostly per row, so this moves many keys for the price of a few.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.runtime.records import Records

_SCHEMA = "block int, subject string, content binary"
_ROWS_AT_ONCE = 1_000_000

# A block's number, a subject, and the records.
Parcel = tuple[int, str, Records]
Inbox = defaultdict[str, Records]


@dataclass(frozen=True)
class Blocks:
    """Keys are spread over ``count`` blocks by a hash, and each block is one task."""

    count: int

    def of(self, keys: np.ndarray) -> np.ndarray:
        mixed = keys.astype(np.int64, copy=False).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        blocks = ((mixed >> np.uint64(32)) * np.uint64(self.count)) >> np.uint64(32)
        # NumPy sorts short integers in linear time.
        return blocks.astype(np.uint16 if self.count <= 2**16 else np.int32)

    def split(self, keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each block that has some of the keys, and their places, in order."""
        blocks = self.of(keys)
        order, sizes = np.argsort(blocks, kind="stable"), np.bincount(blocks)
        ends = np.cumsum(sizes)
        for block in np.flatnonzero(sizes).tolist():
            yield block, order[ends[block] - sizes[block] : ends[block]]

    @cached_property
    def labels(self) -> np.ndarray:
        """Per block, a number that Spark's hash sends to a partition of its own."""
        tried = np.arange(64 * self.count)
        partitions, first = np.unique(_murmur3(tried) % self.count, return_index=True)
        labels = len(tried) + np.arange(self.count)
        labels[partitions] = first
        return labels.astype(np.int32)

    def post(self, rows: DataFrame, send: Callable[[Records], Iterable[Parcel]]) -> DataFrame:
        """The parcels that a function makes of a table's rows, which are numbers without nulls."""

        def pack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            for table in _gathered(batches):
                records = Records((name, table[name].to_numpy()) for name in table.column_names)
                if len(parcels := self._rows(send(records))):
                    schema = pa.schema(
                        zip(parcels, (pa.int32(), pa.utf8(), pa.binary()), strict=True)
                    )
                    yield pa.RecordBatch.from_pandas(parcels, schema, preserve_index=False)

        return rows.mapInArrow(pack, _SCHEMA)

    def relay(
        self,
        parcels: DataFrame,
        answer: Callable[[int, Inbox], Iterable[Parcel]],
        to: "Blocks | None" = None,
    ) -> DataFrame:
        """The parcels that each block sends, once it has its own, ``to`` these blocks or others."""
        rows = (to or self)._rows
        return self.deliver(parcels, lambda block, inbox: rows(answer(block, inbox)), _SCHEMA)

    def deliver(
        self, parcels: DataFrame, read: Callable[[int, Inbox], pd.DataFrame], schema: str
    ) -> DataFrame:
        """The rows that each block makes of its parcels, which come in no particular order."""
        labels = self.labels

        def unpack(rows: pd.DataFrame) -> pd.DataFrame:
            inbox: Inbox = defaultdict(Records)
            for subject, contents in rows.groupby("subject")["content"]:
                inbox[str(subject)] = Records.unpacked(contents)
            return read(int(np.argmax(labels == rows["block"].iloc[0])), inbox)

        grouped = parcels.repartition(self.count, "block").groupBy("block")
        return grouped.applyInPandas(unpack, schema)

    def _rows(self, parcels: Iterable[Parcel]) -> pd.DataFrame:
        rows = [(self.labels[to], subject, records.packed()) for to, subject, records in parcels]
        return pd.DataFrame(rows, columns=["block", "subject", "content"])


def about(parcels: DataFrame, *subjects: str) -> DataFrame:
    return parcels.where(F.col("subject").isin(*subjects))


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        if (rows := rows + batch.num_rows) >= _ROWS_AT_ONCE:
            yield pa.Table.from_batches(waiting)
            waiting, rows = [], 0
    if rows:
        yield pa.Table.from_batches(waiting)


def _murmur3(numbers: np.ndarray) -> np.ndarray:
    """Spark's ``hash`` of an int. Were it to change, some blocks would only share a task."""

    def rotated(values: np.ndarray, bits: int) -> np.ndarray:
        return (values << np.uint32(bits)) | (values >> np.uint32(32 - bits))

    mixed = rotated(numbers.astype(np.uint32) * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
    mixed = (rotated(mixed ^ np.uint32(42), 13) * np.uint32(5) + np.uint32(0xE6546B64)) ^ np.uint32(
        4
    )
    for bits, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        mixed = (mixed ^ (mixed >> np.uint32(bits))) * np.uint32(factor)
    return mixed.view(np.int32).astype(np.int64)
