"""Newman's assortativity: how much more alike the ends of an edge are than any two edges' ends."""

import math

from pyspark.sql import functions as F

from amen_spark.graph.edges import both_directions
from amen_spark.graph.ids import kind_of
from amen_spark.graph.kinds import Kind
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.runtime.workspace import Workspace


def assortativities(
    graph: PreparedGraph, count: int, space: Workspace
) -> list[tuple[str, int, float | None]]:
    """Of the ``count`` commonest attributes: the name, its holders, and a number from -1 to 1.

    For numbers and binary attributes it is the correlation over edges, where absent is 0. For a
    categorical one, only the edges with a label at both ends count.
    """
    sizes = graph.features.groupBy("attribute").count().join(graph.names, "attribute")
    chosen = sizes.orderBy(F.desc("count"), "name").head(count)
    if not chosen:
        return []
    held = graph.features.where(F.col("attribute").isin([row["attribute"] for row in chosen]))
    held = space.keep(held.select("node", "attribute", "feature", "x"))
    x, degree, two_m = F.col("x"), F.col("degree"), graph.counts.two_m
    alone = (
        held.join(graph.nodes, "node")
        .groupBy("attribute")
        .agg(F.sum(degree * x), F.sum(degree * x * x))
    )
    pairs = both_directions(graph.edges).join(held, "node")
    pairs = pairs.join(held.toDF("neighbor", "attribute", "other", "y"), ["neighbor", "attribute"])
    same = F.when(F.col("feature") == F.col("other"), x * F.col("y")).otherwise(0.0)
    each = pairs.groupBy("attribute", "feature").agg(
        F.count("*").cast("double").alias("ends"), F.sum(same).alias("same")
    )
    together = each.groupBy("attribute").agg(
        F.sum("ends"), F.sum(F.col("ends") ** 2), F.sum("same")
    )
    rows = alone.toDF("attribute", "a", "b").join(
        together.toDF("attribute", "c", "d", "e"), "attribute", "left"
    )
    found = {}
    for key, first, second, ends, squares, alike, kind in (
        rows.fillna(0).withColumn("kind", kind_of("attribute")).collect()
    ):
        if kind == Kind.CATEGORICAL:
            seen, chance, most = (alike / ends, squares / ends**2, 1.0) if ends else (0, 0, 0)
        else:
            seen, chance, most = alike / two_m, (first / two_m) ** 2, second / two_m
        found[key] = None if math.isclose(most, chance) else (seen - chance) / (most - chance)
    return [(row["name"], row["count"], found.get(row["attribute"])) for row in chosen]
