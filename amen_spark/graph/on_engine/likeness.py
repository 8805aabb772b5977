"""How alike the ends of a graph's edges are, judged from a sample."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.graph import sampling
from amen_spark.graph.counts import Counts
from amen_spark.runtime.frames import collect_totals


def _drawn(edges: DataFrame, counts: Counts, size: int) -> DataFrame:
    return edges.where(sampling.is_drawn(size, counts.edges, "src", "dst"))


def similarity_levels(edges: DataFrame, features: DataFrame, counts: Counts) -> tuple[float, float]:
    """The mean cosine of an edge's ends, and of any two nodes, among those with attributes."""
    if not counts.attributes:
        return 0.0, 0.0
    lengths = features.groupBy("node").agg(F.sqrt(F.sum(F.col("x") * F.col("x"))).alias("length"))
    units = features.join(lengths, "node").select(
        "node", "feature", (F.col("x") / F.col("length")).alias("x")
    )
    drawn = _drawn(edges, counts, sampling.EDGES_FOR_LEVELS)
    described = lengths.select("node")
    both = drawn.join(described.toDF("src"), "src").join(described.toDF("dst"), "dst")
    products = (
        F.broadcast(drawn)
        .join(units.toDF("src", "feature", "x"), "src")
        .join(units.toDF("dst", "feature", "y"), ["dst", "feature"])
    )
    totals = collect_totals(
        products.agg(F.sum(F.col("x") * F.col("y")).alias("linked")),
        both.agg(F.count("*").alias("edges")),
        units.groupBy("feature").sum("x").agg(F.sum(F.pow("sum(x)", 2)).alias("any")),
        lengths.agg(F.count("*").alias("nodes")),
    )
    return sampling.mean_cosines(*(totals[n] or 0 for n in ("linked", "edges", "any", "nodes")))


def count_matches(edges: DataFrame, features: DataFrame, counts: Counts) -> int:
    if not counts.attributes:
        return 0
    size, held = min(sampling.EDGES_FOR_MATCHES, counts.edges), features.select("node", "feature")
    at_source = F.broadcast(_drawn(edges, counts, size)).join(held.toDF("src", "feature"), "src")
    found = F.broadcast(at_source).join(held.toDF("dst", "feature"), ["dst", "feature"]).count()
    return sampling.matches_of_all_edges(found, size, counts)
