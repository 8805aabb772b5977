"""Notice when the paper's product similarity has put a neighborhood at the top.

It multiplies values, so two nodes that agree on a low number count as unlike.
"""

from collections.abc import Collection, Sequence

from pyspark.sql import Row
from pyspark.sql import functions as F

from amen_spark.graph.prepared import PreparedGraph

_LEAST_MEMBERS = 4
# Of the attribute's range: how low the members' values are, and how close together.
_LOW, _CLOSE = 0.25, 0.1


def misjudged_for_low_numbers(
    graph: PreparedGraph, top: Sequence[Row], numeric: Collection[str]
) -> tuple[object, str] | None:
    """One of these rows, and its focus, where the members all have about the same low value."""
    suspects = {
        str(row["neighborhood"]): row
        for row in top
        if row["size"] >= _LEAST_MEMBERS and row["focus"] and row["normality"] < 0
        and row["focus"][0]["attribute"] in numeric
    }  # fmt: skip
    if not suspects:
        return None
    chosen = graph.neighborhoods.where(F.col("neighborhood").cast("string").isin(*suspects))
    names = graph.names.where(
        F.col("name").isin([r["focus"][0]["attribute"] for r in suspects.values()])
    )
    values = graph.members.join(F.broadcast(chosen), "c").join(
        graph.features.join(F.broadcast(names), "attribute"), "node"
    )
    sums = values.groupBy("neighborhood", "name").agg(F.sum("x"), F.sum(F.col("x") * F.col("x")))
    for neighborhood, name, total, squares in sorted(sums.collect()):
        row = suspects[str(neighborhood)]
        mean = total / row["size"]
        is_alike = mean < _LOW and squares / row["size"] - mean**2 < _CLOSE**2
        if is_alike and name == row["focus"][0]["attribute"]:
            return neighborhood, name
    return None
