"""How well profiles are guessed: hide some that are known, and look for them among the guesses."""

from dataclasses import dataclass

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from amen_spark.graph import guessing
from amen_spark.graph.guessing import Profiles
from amen_spark.graph.ids import priority
from amen_spark.graph.kinds import Kind
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.runtime.workspace import Workspace

FIRST, ONE_HIDDEN_IN = 10, 5


@dataclass(frozen=True)
class Recall:
    """
    Attributes:
        recall: over so many ``nodes``, the mean share of a node's own features among its FIRST.
        error: the mean distance of a guessed number from the true one, as scaled for scoring.
    """

    nodes: int
    recall: float | None
    error: float | None


def held_out(graph: PreparedGraph, known: Profiles, seed: int, space: Workspace) -> Recall:
    is_hidden = F.pmod(priority("node", seed + 1), F.lit(ONE_HIDDEN_IN)) == 0
    left = Profiles(known.rows.where(~is_hidden), known.parts.where(~is_hidden))
    found = guessing.guesses(graph, left, space.keep(guessing.missing_parts(graph, left)), space)
    found = space.keep(guessing.with_commonest(space.keep(found.where(is_hidden)), left, FIRST))
    linked = graph.nodes.where(F.col("degree") > 0)
    truth = known.rows.where(is_hidden).join(linked, "node", "semi")
    is_number, feature = F.col("kind") == Kind.NUMERIC.value, ["node", "name", "label"]
    is_cell = is_number & (F.col("part") != "")
    own = truth.where(~is_cell & (F.coalesce("value", F.lit(1.0)) != 0))
    first = _first(found.where(~is_cell)).select(*feature, F.lit(1).alias("hit"))
    each = (
        own.join(first, feature, "left")
        .groupBy("node")
        .agg((F.count("hit") / F.count("*")).alias("share"))
    )
    nodes, recall = each.agg(F.count("*"), F.avg("share")).head(1)[0]
    numbers = truth.where(is_cell).join(
        found.select(*feature, F.col("value").alias("guess")), feature
    )
    return Recall(
        nodes, recall, numbers.agg(F.avg(F.abs(F.col("value") - F.col("guess")))).head(1)[0][0]
    )


def _first(found: DataFrame) -> DataFrame:
    order = Window.partitionBy("node").orderBy(F.desc("score"), "place", "name")
    return found.withColumn("overall", F.row_number().over(order)).where(F.col("overall") <= FIRST)
