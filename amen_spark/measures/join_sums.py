"""What the measures need per edge and per node, for the join plan."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.graph.edges import both_directions
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.io.workspace import Workspace
from amen_spark.measures.join_soda import margins
from amen_spark.measures.registry import Needs, sum_columns
from amen_spark.measures.signals import SHORTFALL_FLOOR, STRAY_SIMILARITY, TINY, UNLIKENESS_FLOOR
from amen_spark.normality.join.sums import internal_edges
from amen_spark.normality.join.tables import GraphTables, or_zero


def with_support(edges: DataFrame, graph: PreparedGraph) -> DataFrame:
    """Add ``unsupported``, 1 where the ends have no common neighbor. Edges are turned by degree."""
    neighbors = both_directions(edges).toDF("c", "node")
    turned = edges.select(
        F.col("lesser").alias("src"),
        F.when(F.col("lesser") == F.col("src"), F.col("dst")).otherwise(F.col("src")).alias("dst"),
        F.col("greater_degree").alias("dst_reach"),
    )
    closed = internal_edges(turned, neighbors, graph.counts.max_degree)
    pair = [F.least("src", "dst").alias("low"), F.greatest("src", "dst").alias("high")]
    supported = closed.select(*pair).distinct().withColumn("unsupported", F.lit(0.0))
    return (
        edges.select("*", *pair)
        .join(supported, ["low", "high"], "left")
        .withColumn("unsupported", F.coalesce("unsupported", F.lit(1.0)))
        .drop("low", "high", "lesser", "greater_degree")
    )


def measure_sums(
    graph: PreparedGraph,
    tables: GraphTables,
    members: DataFrame,
    needs: Needs,
    workspace: Workspace,
) -> DataFrame:
    """``c`` and the sums that ``needs`` names, from the members' tallies."""
    is_outward = 2 * F.col("inner_degree") < F.col("degree")
    members = members.join(graph.nodes, "node").withColumn(
        "outward_members", is_outward.cast("double")
    )
    if Needs.COSINE in needs:
        values = _node_values(tables.edges, tables.features, graph, needs, workspace)
        members = members.join(values, "node", "left")
    totals = [or_zero(F.sum(name)).alias(name) for name in sum_columns(needs & ~Needs.MARGIN)]
    sums = members.groupBy("c").agg(F.count("*"), *totals)
    return sums.join(margins(graph, workspace), "c", "left") if Needs.MARGIN in needs else sums


def _node_values(
    edges: DataFrame, features: DataFrame, graph: PreparedGraph, needs: Needs, workspace: Workspace
) -> DataFrame:
    """``node`` and the values whose sums over the members the measures read."""
    if Needs.SIGNALS not in needs:
        return both_directions(edges, "cosine").groupBy("node").agg(F.sum("cosine").alias("cosine"))
    mean = edges.agg(F.avg("cosine")).head(1)[0][0] + TINY
    is_stray = F.col("unsupported") * (F.col("cosine") <= STRAY_SIMILARITY * mean).cast("double")
    nodes = workspace.keep(
        both_directions(edges, "cosine", "unsupported")
        .groupBy("node")
        .agg(
            F.count("*").alias("k"),
            F.sum("cosine").alias("cosine"),
            (F.avg("cosine") / mean).alias("fit"),
            F.max("unsupported").alias("has_unsupported"),
            F.max(is_stray).alias("has_stray"),
        )
    )
    around = (
        both_directions(edges)
        .join(nodes.select(F.col("node").alias("neighbor"), "fit"), "neighbor")
        .groupBy("node")
        .agg(F.avg("fit").alias("fit_around"))
    )
    evidence = _evidence(edges, features, nodes, graph.counts.nodes)
    fit = F.col("fit")
    relative = (fit + SHORTFALL_FLOOR) / (F.col("fit_around") + SHORTFALL_FLOOR)

    def if_described(value: Column) -> Column:
        return F.when(F.col("evidence").isNotNull(), value)

    return (
        nodes.join(around, "node")
        .join(evidence, "node", "left")
        .select(
            *("node", "cosine", "has_unsupported", "has_stray"),
            if_described(F.lit(1.0)).alias("described"),
            (1 / (1 + F.exp(2 * F.col("evidence") + 1))).alias("randomness"),
            if_described(1 / (fit + UNLIKENESS_FLOOR)).alias("unlikeness"),
            if_described(F.greatest(F.lit(0.0), 1 - 2 * relative)).alias("shortfall"),
        )
    )


def _evidence(edges: DataFrame, features: DataFrame, nodes: DataFrame, count: int) -> DataFrame:
    """The log-likelihood ratio of a node's features: from its neighbors, against from anyone."""
    carried = [name for name in ("shared", "products") if name in edges.columns]
    product = F.lit(1.0)
    if "products" in carried:
        product = F.coalesce(F.get("products", F.col("place")), product)
    matches = (
        both_directions(edges, *carried)
        .select("*", F.posexplode("shared").alias("place", "feature"))
        .groupBy("node", "feature")
        .agg(F.sum(product).alias("matches"))
    )
    priors = features.groupBy("feature").agg((F.sum("x") / count).alias("prior"))
    lift = F.coalesce("matches", F.lit(0.0)) / F.col("x") / F.col("k") / F.col("prior")
    return (
        features.join(priors, "feature")
        .join(matches, ["node", "feature"], "left")
        .join(nodes.select("node", "k"), "node")
        .groupBy("node")
        .agg(F.sum(F.col("x") * F.log((1 + lift) / 2)).alias("evidence"))
    )
