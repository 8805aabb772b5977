"""The broadcast plan, from a prepared graph to one scored row per neighborhood."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from amen_spark.graph.prepared import PreparedGraph
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.vocabulary import Needs
from amen_spark.plans.broadcast.batch import BATCH_WORK
from amen_spark.plans.broadcast.collect import collect, level_arrays
from amen_spark.plans.broadcast.scoring import naming_arrays, score_rows, scoring_arrays
from amen_spark.runtime.shipping import ship
from amen_spark.runtime.workspace import Workspace

_TASKS_PER_CORE = 4
_SCHEMA = (
    "normality double, size long, internal_edges long, boundary_edges long, "
    "focus array<struct<attribute: string, weight: double, internal: double, external: double>>"
)


def score(graph: PreparedGraph, scoring: Scoring, needs: Needs, workspace: Workspace) -> DataFrame:
    """One row per neighborhood, in the shape that both plans share."""
    spark = graph.edges.sparkSession
    with workspace.stage("Shipping the graph"):
        collected = collect(graph)
        arrays = (
            naming_arrays(collected, scoring)
            | level_arrays(graph, needs)
            | scoring_arrays(collected.graph, collected.members, needs)
        )
        shipment = ship(spark, arrays)
    cuts = _task_cuts(arrays["work"], spark.sparkContext.defaultParallelism)

    def run_tasks(task_lists: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        shipped = shipment.open()
        for tasks in task_lists:
            for task in tasks.column(0).to_pylist():
                yield from score_rows(shipped, slice(*cuts[task]), scoring, needs)

    id_type = graph.neighborhoods.schema["neighborhood"].dataType.simpleString()
    tasks = spark.range(len(cuts), numPartitions=len(cuts))
    extra = "".join(f", {name} double" for name in needs.columns())
    return tasks.mapInArrow(run_tasks, f"neighborhood {id_type}, {_SCHEMA}{extra}")


def _task_cuts(work: np.ndarray, cores: int) -> list[tuple[int, int]]:
    """Ranges of neighborhoods with about equal work."""
    tasks = int(np.clip(work.sum() / (20 * BATCH_WORK), 1, _TASKS_PER_CORE * cores))
    inner = np.searchsorted(np.cumsum(work), np.arange(1, tasks) * work.sum() / tasks)
    return list(pairwise([0, *inner.tolist(), len(work)]))
