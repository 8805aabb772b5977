"""Turn the plans' sums into measure columns, on Spark or in memory, by the same functions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.frames import to_arrow
from amen_spark.graph.counts import Counts
from amen_spark.measures.deviation import calibrate
from amen_spark.measures.population import REFERENCE_SIZE, Population, fit_power_law
from amen_spark.measures.registry import BASIC_SUMS, compute, needs_of, sum_columns


def with_measures(scored: DataFrame, measures: Sequence[str], counts: Counts) -> DataFrame:
    """Replace the plans' extra sums by the measures. ``scored`` is read more than once."""
    extra = sum_columns(needs_of(measures))
    power_law, calibration = (0.0, 0.0), {}
    if "oddball" in measures:
        # There are few distinct sizes: d of them take d^2 / 2 memberships.
        groups = (
            scored.where(F.col("internal_edges") > 0)
            .groupBy("size")
            .agg(F.count("*").alias("count"), F.avg(F.log("internal_edges")).alias("mean_log"))
        )
        power_law = fit_power_law(to_arrow(groups).to_pandas())
    if "deviation" in measures:
        drawn = scored.where(F.col("size") > 1).orderBy(
            F.xxhash64(F.col("neighborhood").cast("string"))
        )
        reference = drawn.limit(REFERENCE_SIZE).select(*BASIC_SUMS, *extra)
        calibration = calibrate(to_arrow(reference).to_pandas())
    population = Population(counts.nodes, counts.two_m, power_law, calibration)

    def measure(sums: pd.DataFrame) -> pd.DataFrame:
        return compute(measures, sums, population)

    schema = [f"{name} double" for name in measures]
    schema += ["deviation_reason string"] if "deviation" in measures else []
    values = F.pandas_udf(measure, ", ".join(schema))(F.struct(*BASIC_SUMS, *extra))  # type: ignore[call-overload]
    kept = [name for name in scored.columns if name not in extra]
    return scored.select(*kept, values.alias("values")).select(*kept, "values.*")


def measures_in_memory(
    sums: pd.DataFrame, measures: Sequence[str], nodes: int, two_m: int
) -> pd.DataFrame:
    linked = sums[sums["internal_edges"] > 0]
    groups = linked.assign(count=1, mean_log=np.log(linked["internal_edges"]))
    calibration = calibrate(sums) if "deviation" in measures else {}
    return compute(measures, sums, Population(nodes, two_m, fit_power_law(groups), calibration))
