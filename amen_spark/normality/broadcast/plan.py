"""The broadcast plan, from a prepared graph to one scored row per neighborhood."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from scipy import sparse

from amen_spark.graph.prepared import PreparedGraph
from amen_spark.io.shipping import ship
from amen_spark.io.workspace import Workspace
from amen_spark.normality.broadcast.batch import BATCH_WORK, Batch, batches, estimated_work
from amen_spark.normality.broadcast.collect import collect
from amen_spark.normality.broadcast.index import GraphIndex, build_index
from amen_spark.normality.broadcast.kernel import batch_terms
from amen_spark.normality.focus import choose_focus
from amen_spark.normality.settings import Scoring

_TASKS_PER_CORE = 4
_SCHEMA = (
    "normality double, size long, internal_edges long, boundary_edges long, "
    "focus array<struct<attribute: string, weight: double, internal: double, external: double>>"
)


def score(graph: PreparedGraph, scoring: Scoring, workspace: Workspace) -> DataFrame:
    """One row per neighborhood, in the shape that both plans share."""
    spark = graph.edges.sparkSession
    with workspace.stage("Shipping the graph"):
        arrays = _arrays(graph, scoring)
        shipment = ship(spark, arrays)
    cuts = _task_cuts(arrays["work"], spark.sparkContext.defaultParallelism)

    def run_tasks(task_lists: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        shipped = shipment.open()
        for tasks in task_lists:
            for task in tasks.column(0).to_pylist():
                yield from _score_rows(shipped, slice(*cuts[task]), scoring)

    id_type = graph.neighborhoods.schema["neighborhood"].dataType.simpleString()
    tasks = spark.range(len(cuts), numPartitions=len(cuts))
    return tasks.mapInArrow(run_tasks, f"neighborhood {id_type}, {_SCHEMA}")


def _arrays(graph: PreparedGraph, scoring: Scoring) -> dict[str, Any]:
    collected = collect(graph)
    index = build_index(collected.graph, collected.members)
    arrays = vars(index) | {
        "member_offsets": collected.members.indptr,
        "member_node": collected.members.indices,
        "work": estimated_work(index, collected.members),
        "neighborhoods": collected.neighborhoods,
        "names": collected.names,
    }
    if scoring.weights is not None:
        shares = scoring.shares
        place = pc.index_in(collected.names, pa.array(list(shares))).fill_null(len(shares))
        arrays["shares"] = np.array([*shares.values(), 0.0])[place.to_numpy()]
    return arrays


def _task_cuts(work: np.ndarray, cores: int) -> list[tuple[int, int]]:
    """Ranges of neighborhoods with about equal work."""
    tasks = int(np.clip(work.sum() / (20 * BATCH_WORK), 1, _TASKS_PER_CORE * cores))
    inner = np.searchsorted(np.cumsum(work), np.arange(1, tasks) * work.sum() / tasks)
    return list(pairwise([0, *inner.tolist(), len(work)]))


def _score_rows(shipped: dict[str, Any], rows: slice, scoring: Scoring) -> Iterator[pa.RecordBatch]:
    index = GraphIndex(**{field.name: shipped[field.name] for field in fields(GraphIndex)})
    offsets = shipped["member_offsets"][rows.start : rows.stop + 1]
    nodes = shipped["member_node"][offsets[0] : offsets[-1]]
    members = sparse.csr_array(
        (np.ones(len(nodes), bool), nodes, offsets - offsets[0]),
        shape=(len(offsets) - 1, len(index.degree)),
    )
    for batch in batches(index, members, shipped["work"][rows]):
        ids = shipped["neighborhoods"][rows][batch.rows].combine_chunks()
        columns = _scores(batch, scoring, shipped["names"], shipped.get("shares"))
        yield pa.RecordBatch.from_pydict({"neighborhood": ids} | columns)


def _scores(
    batch: Batch, scoring: Scoring, names: pa.ChunkedArray, shares: np.ndarray | None
) -> dict[str, Any]:
    terms = batch_terms(batch, scoring, shares)
    given = None if shares is None else shares[terms.attribute]
    focus = choose_focus(terms.owner, terms.internal + terms.external, batch.count, scoring, given)
    entries = pa.StructArray.from_arrays(
        [
            names.take(terms.attribute[focus.chosen]).combine_chunks(),
            focus.weight,
            terms.internal[focus.chosen],
            terms.external[focus.chosen],
        ],
        ["attribute", "weight", "internal", "external"],
    )
    held = batch.index.held_offsets
    candidates = batch.total(held[batch.node + 1] - held[batch.node])
    inner_degree_sum = batch.total(batch.inner_degree).astype(np.int64)
    return {
        "normality": pa.array(focus.normality, mask=candidates == 0),
        "size": batch.size,
        "internal_edges": inner_degree_sum // 2,
        "boundary_edges": batch.total(batch.degree).astype(np.int64) - inner_degree_sum,
        "focus": pa.ListArray.from_arrays(focus.offsets.astype(np.int32), entries),
    }
