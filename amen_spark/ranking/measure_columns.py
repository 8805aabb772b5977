"""Turn a plan's sums into the measures' columns."""

from collections.abc import Sequence
from functools import cache

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.graph.counts import Counts
from amen_spark.measures.applying import fitted, needs_of
from amen_spark.measures.measure import BASIC_SUMS, REFERENCE_SIZE, Measure, Peers
from amen_spark.runtime.frames import to_arrow


def with_measures(scored: DataFrame, measures: Sequence[Measure], counts: Counts) -> DataFrame:
    """Replace the plan's extra sums by the measures. ``scored`` is read more than once."""
    extra = list(needs_of(measures).columns())

    @cache
    def peers(kind: Peers) -> pd.DataFrame:
        if kind is Peers.SAMPLE:
            order = F.xxhash64(F.col("neighborhood").cast("string"))
            drawn = scored.where(F.col("size") > 1).orderBy(order).limit(REFERENCE_SIZE)
            return to_arrow(drawn.select(*BASIC_SUMS, *extra)).to_pandas()
        # There are few distinct sizes: d of them take d^2 / 2 memberships.
        groups = (
            scored.where(F.col("internal_edges") > 0)
            .groupBy("size")
            .agg(F.count("*").alias("count"), F.avg(F.log("internal_edges")).alias("mean_log"))
        )
        return to_arrow(groups).to_pandas()

    apply = fitted(measures, counts.nodes, counts.two_m, peers)

    def measure(sums: pd.DataFrame) -> pd.DataFrame:
        return apply(sums)

    schema = ", ".join(f"{name} {kind}" for m in measures for name, kind in m.columns.items())
    values = F.pandas_udf(measure, schema)(F.struct(*BASIC_SUMS, *extra))  # type: ignore[call-overload]
    kept = [name for name in scored.columns if name not in extra]
    return scored.select(*kept, values.alias("values")).select(*kept, "values.*")
