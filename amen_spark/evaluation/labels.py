"""Score a stored ranking against the user's own labels."""

from collections.abc import Sequence

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.evaluation.metrics import ranking_quality
from amen_spark.measures.registry import measure_names
from amen_spark.measures.risk.learning import RISK
from amen_spark.ranking.criterion import ENDS, Criterion
from amen_spark.runtime.frames import count_if
from amen_spark.runtime.workspace import Workspace


def score_labels(
    ranking: DataFrame, labels: DataFrame, ks: Sequence[int], source: str, workspace: Workspace
) -> tuple[pd.DataFrame, dict[str, int]]:
    """A row per measure in the ranking and ``end``, its usual one first; and
    how many neighborhoods were used.

    ``labels`` has ``neighborhood`` and ``anomalous``, and only labelled neighborhoods count.
    Without ``anomalous`` it lists the anomalies, and every other neighborhood is normal.
    """
    name = F.col("neighborhood").cast("string").alias("neighborhood")
    is_list = "anomalous" not in labels.columns
    verdict = F.lit(True) if is_list else F.col("anomalous")
    verdicts = labels.groupBy(name).agg(
        F.max(verdict).alias("anomalous"), F.min(verdict).alias("agreed")
    )
    measures = [m for m in ("normality", *measure_names(), RISK) if m in ranking.columns]
    table = workspace.keep(
        ranking.select(name, "status", "size", *measures).join(verdicts, "neighborhood", "full")
    )
    if conflict := table.where(F.col("anomalous") != F.col("agreed")).head(1):
        raise InputError(
            f"{source}: {conflict[0]['neighborhood']!r} is labelled both ways. Keep one."
        )
    if is_list:
        table = table.withColumn("anomalous", F.col("anomalous").isNotNull())
    is_known = F.col("status").isNotNull()
    totals = (
        table.agg(
            count_if(is_known & F.col("anomalous")).alias("anomalous"),
            count_if(is_known & ~F.col("anomalous")).alias("normal"),
            count_if(~is_known).alias("unknown"),
        )
        .head(1)[0]
        .asDict()
    )
    if not (totals["anomalous"] and totals["normal"]):
        raise InputError(
            f"{source}: it marks {totals['anomalous']} of the result's neighborhoods as anomalous "
            f"and {totals['normal']} as normal, and both are needed. Check that the ids match."
        )
    table = table.where(is_known & F.col("anomalous").isNotNull())
    rows = []
    for measure in measures:
        usual = Criterion.parse(measure).end
        for end in sorted(ENDS, key=usual.__ne__):
            keyed = table.withColumn("key", Criterion(measure, end).key)
            rows.append({"measure": measure, "end": end} | ranking_quality(keyed, ks))
    return pd.DataFrame(rows), totals
