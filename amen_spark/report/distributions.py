"""The paper's graph analysis: distributions over all neighborhoods, aggregated by Spark."""

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.graph.prepared import PreparedGraph
from amen_spark.measures.normality.focus import TIE_DECIMALS
from amen_spark.runtime.frames import to_arrow
from amen_spark.runtime.workspace import Workspace

_MOST_PLACES = 30
_QUANTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}


def distributions(
    ranking: DataFrame, two_m: int, graph: PreparedGraph | None, workspace: Workspace
) -> dict[str, pd.DataFrame]:
    """From a ranking by the L2 norm, whose focus holds every positive term, largest first."""
    terms = F.transform("focus", lambda entry: entry["internal"] + entry["external"])
    volume = 2 * F.col("internal_edges") + F.col("boundary_edges")
    smaller_side = F.least(volume, two_m - volume)
    ranked = ranking.where((F.col("status") == "ok") & F.col("normality").isNotNull())
    table = ranked.select(
        "neighborhood",
        "size",
        F.get(terms, 0).alias("l1"),
        F.col("normality").alias("l2"),
        F.filter(terms, lambda x: F.round(x, TIE_DECIMALS) > 0).alias("positive"),
        F.get("focus", 0)["attribute"].alias("name"),
        F.when(smaller_side > 0, F.col("boundary_edges") / smaller_side)
        .otherwise(0)
        .alias("conductance"),
    )
    values = {"l1": _floor(F.col("l1"), 100), "l2": _floor(F.col("l2"), 100)}
    values["positive_attributes"] = F.size("positive").cast("double")
    if graph is not None:
        table = table.join(graph.most_holders(table.select("neighborhood", "name")), "neighborhood")
        values["focus_coverage"] = _floor(F.col("holders") / F.col("size"), 100)
    table = workspace.keep(table)

    pairs = F.create_map(*(part for name, value in values.items() for part in (F.lit(name), value)))
    counts = to_arrow(table.select(F.explode(pairs)).groupBy("key", "value").count()).to_pandas()
    tables = {name: _shares(counts[counts["key"] == name].drop(columns="key")) for name in values}
    places = table.select(F.posexplode(F.slice("positive", 1, _MOST_PLACES)).alias("place", "x"))
    contribution = places.groupBy((F.col("place") + 1).alias("k")).agg(
        F.count("*").alias("count"), F.sum("x").alias("mean")
    )
    tenth = F.least(F.lit(0.9), _floor(F.col("conductance"), 10)).alias("conductance")
    boxes = table.groupBy(tenth).agg(
        F.count("*").alias("count"),
        *(F.percentile_approx("l2", q).alias(name) for name, q in _QUANTILES.items()),
    )
    for name, frame in (("contribution", contribution), ("conductance", boxes)):
        tables[name] = to_arrow(frame).sort_by(frame.columns[0]).to_pandas()
    tables["contribution"]["mean"] /= tables["contribution"]["count"].max()
    return tables


def _floor(value: Column, steps: int) -> Column:
    return F.floor(F.round(value * steps, 7)) / steps


def _shares(counts: pd.DataFrame) -> pd.DataFrame:
    counts = counts.sort_values("value", ignore_index=True)
    share = counts["count"].to_numpy() / max(1, counts["count"].sum())
    return counts.assign(
        share_at_least=np.cumsum(share[::-1])[::-1], share_at_most=np.cumsum(share)
    )
