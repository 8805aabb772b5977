"""Cut a graph that no task can hold into clusters, by label propagation with a size limit."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.runtime.workspace import Workspace

ROUNDS = 6
_CHANCES = 2**20


def clusters_of(nodes: DataFrame, edges: DataFrame, volume: int, space: Workspace) -> DataFrame:
    """``node``, ``degree`` and a ``cluster``, whose degrees sum to about ``volume`` at most.

    ``edges`` has ``node`` and ``neighbor``, both ways. Every choice is made by a hash.
    """
    labels = nodes.withColumn("cluster", F.xxhash64("node"))
    own = nodes.select("node", F.col("node").alias("neighbor"))
    # A node's own vote keeps two neighbors from swapping clusters for ever.
    voters = edges.select("node", "neighbor").union(own)
    for turn in range(ROUNDS):
        votes = voters.join(labels.select(F.col("node").alias("neighbor"), "cluster"), "neighbor")
        wishes = (
            votes.groupBy("node", "cluster")
            .count()
            .groupBy("node")
            .agg(F.max(F.struct("count", "cluster"))["cluster"].alias("wish"))
        )
        wishes = space.keep(labels.join(wishes, "node"))
        moving = F.when(F.col("wish") != F.col("cluster"), F.col("degree")).otherwise(0)
        demands = wishes.select("wish", moving.alias("demand"), F.lit(0).alias("load"))
        loads = wishes.select("cluster", F.lit(0), "degree")
        room = (
            demands.union(loads)
            .groupBy("wish")
            .agg((volume - F.sum("load")).alias("room"), F.sum("demand").alias("demand"))
            .where(F.col("demand") > F.col("room"))
        )
        # A cluster with too little room admits a share of those who wish to join it.
        draw = F.pmod(F.xxhash64(F.lit(turn), "node"), F.lit(_CHANCES)) / _CHANCES
        is_refused = draw * F.col("demand") >= F.col("room")
        cluster = F.when(is_refused, F.col("cluster")).otherwise(F.col("wish")).alias("cluster")
        labels = space.keep(wishes.join(room, "wish", "left").select("node", "degree", cluster))
    return labels
