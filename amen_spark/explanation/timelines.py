"""A few neighborhoods' transfers over time, summed on the engine into a fixed number of steps."""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.graph.flows.flows import Flows
from amen_spark.graph.flows.nodes import from_both_ends, total
from amen_spark.ranking.quantities import moment
from amen_spark.runtime.frames import to_arrow

STEPS = 60
IN, WITHIN, OUT = WAYS = ("in", "within", "out")
# ``start`` and ``end`` in words; and for each way, the amount in each step.
Timeline = dict[str, Any]


def timelines_of(flows: Flows, subjects: DataFrame) -> dict[int, Timeline]:
    """By each ``c`` of the subjects, of the transfers at its ``node``s."""
    if not (period := flows.period):
        return {}
    inside = subjects.select("c", F.col("node").alias("neighbor"), F.lit(True).alias("inside"))
    rows = from_both_ends(flows.transfers.dropna(subset="time")).join(subjects, "node")
    rows = rows.join(inside, ["c", "neighbor"], "left").where(
        F.col("inside").isNull() | F.col("is_in")
    )
    way = F.when(F.col("inside"), WITHIN).when(F.col("is_in"), IN).otherwise(OUT)
    share = F.least(
        F.greatest((F.col("time") - period.start) / period.length, F.lit(0.0)), F.lit(1.0)
    )
    step = F.least(F.floor(share * STEPS + 1e-6), F.lit(STEPS - 1))
    sums = rows.groupBy("c", way.alias("way"), step.alias("step"))
    ends = {end: moment(getattr(period, end), period.seconds) for end in ("start", "end")}
    found: dict[int, Timeline] = {}
    for row in to_arrow(
        sums.agg(total(F.col("amount"), flows.largest).alias("amount"))
    ).to_pylist():
        timeline = found.setdefault(row["c"], ends | {way: [0] * STEPS for way in WAYS})
        timeline[row["way"]][int(row["step"])] = float(f"{row['amount']:.4g}")
    return found
