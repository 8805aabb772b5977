"""Run a function of Arrow batches on threads of our own.

Sail would start every task at once, whatever the memory, and its shuffle into Python can hang.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from amen_spark.engines.engine import BatchFunction
from amen_spark.engines.sail.tables import ROWS_PER_BATCH, write_file
from amen_spark.engines.threads import thread_pool

Share = Callable[[], Iterable[pa.RecordBatch]]


def even_shares(rows: pa.Table, count: int) -> list[Share]:
    cuts = np.linspace(0, len(rows), min(count, len(rows)) + 1).astype(int)
    return [partial(rows[a:b].to_batches, ROWS_PER_BATCH) for a, b in pairwise(cuts)]


def shares_by(rows: pa.Table, key: str) -> list[Share]:
    """One for each of the key's few values."""

    def share(value: pa.Scalar) -> Iterator[pa.RecordBatch]:
        return (batch.filter(pc.equal(batch[key], value)) for batch in rows.to_batches())

    return [partial(share, value) for value in pc.unique(rows[key])]


def run_tasks(
    shares: list[Share], function: BatchFunction, folder: Path, schema: pa.Schema, threads: int
) -> None:
    """Each writes a file. At a failure or an interruption, all stop at their next batch."""
    has_failed = threading.Event()

    def until_failure(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            if has_failed.is_set():
                raise InterruptedError
            yield batch

    def run(share: Share) -> None:
        write_file(folder, schema, until_failure(function(until_failure(share()))))

    write_file(folder, schema, [])
    with thread_pool(threads) as pool:
        try:
            list(pool.map(run, shares))
        finally:
            has_failed.set()
