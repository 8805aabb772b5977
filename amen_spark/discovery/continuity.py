"""Give each group the id of the earlier one that it continues."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.ranking.ordering import order_by
from amen_spark.runtime.workspace import Workspace

# Of the nodes in either group, the share in both. A group that has doubled has a half.
LEAST_OVERLAP = 1 / 3
_ROUNDS = 3


@dataclass(frozen=True)
class Continued:
    """``table`` is the groups' under their lasting ids, none of which is ``next_id`` or more.

    Any other columns of the groups are kept.
    """

    table: DataFrame
    kept: int
    new: int
    gone: int
    next_id: int


def continued(
    groups: DataFrame, earlier: Sequence[DataFrame], next_id: int, workspace: Workspace
) -> Continued:
    """Each table has ``neighborhood`` and ``node``. The first of ``earlier`` has the first claim.

    A group that continues none is numbered from ``next_id``, so no id is ever used again.
    """
    now = _sized(groups, "new", workspace)
    sizes = now.select("new", "new_size").distinct()
    pairs, gone = sizes.select("new", F.col("new").alias("old")).limit(0), 0
    for place, table in enumerate(earlier):
        before = _sized(table, "old", workspace)
        open_pairs = workspace.keep(_overlaps(now, before))
        for _ in range(_ROUNDS):
            open_pairs = open_pairs.join(pairs, "new", "anti").join(pairs, "old", "anti")
            pairs = workspace.keep(pairs.union(_best_for_both(open_pairs)))
        if place == 0:
            gone = before.select("old").distinct().join(pairs, "old", "anti").count()
    others = sizes.join(pairs, "new", "anti").select(F.col("new").alias("neighborhood"))
    others = workspace.keep(others.withColumn("status", F.lit("ok")))
    numbered = order_by(others, F.col("neighborhood").cast("double"), others.count())
    fresh = numbered.table.select("neighborhood", F.col("rank") + (next_id - 1))
    ids = pairs.union(fresh.toDF("new", "old")).toDF("neighborhood", "id")
    table = groups.join(ids, "neighborhood").select(
        F.col("id").alias("neighborhood"), *groups.drop("neighborhood").columns
    )
    return Continued(
        workspace.keep(table), pairs.count(), numbered.ranked, gone, next_id + numbered.ranked
    )


def _sized(groups: DataFrame, name: str, workspace: Workspace) -> DataFrame:
    members = groups.select(F.col("neighborhood").alias(name), F.col("node").cast("string"))
    members = members.distinct()
    sizes = members.groupBy(name).agg(F.count("*").alias(f"{name}_size"))
    return workspace.keep(members.join(sizes, name))


def _overlaps(now: DataFrame, before: DataFrame) -> DataFrame:
    common = now.join(before, "node").groupBy("new", "old", "new_size", "old_size").count()
    overlap = F.col("count") / (F.col("new_size") + F.col("old_size") - F.col("count"))
    rows = common.select("new", "old", overlap.alias("overlap"))
    return rows.where(F.col("overlap") >= LEAST_OVERLAP)


def _best_for_both(pairs: DataFrame) -> DataFrame:
    """Those in which neither group has a better match. Ties go to the lower id."""

    def choices(own: str, other: str) -> DataFrame:
        best = F.min(F.struct((-F.col("overlap")).alias("distance"), other)).alias("best")
        return pairs.groupBy(own).agg(best).select(own, f"best.{other}")

    return choices("new", "old").join(choices("old", "new"), ["new", "old"]).select("new", "old")
