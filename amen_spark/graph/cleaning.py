"""The input without repeats, still under the user's ids. Each table is made when first used."""

from functools import cached_property

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.graph import attributes as attrs
from amen_spark.graph.edges import both_directions, distinct_pairs
from amen_spark.graph.sizes import SizeRange
from amen_spark.graph.typed import TypedInput
from amen_spark.runtime.frames import side_by_side, stack
from amen_spark.runtime.workspace import Workspace


class CleanTables:
    def __init__(self, given: TypedInput, sizes: SizeRange, space: Workspace) -> None:
        self.given, self.sizes, self.space = given, sizes, space
        self.are_egonets = "memberships" not in given.tables

    @cached_property
    def pairs(self) -> DataFrame:
        return self.space.keep(distinct_pairs(self.given.tables["edges"]))

    @cached_property
    def rows(self) -> DataFrame:
        return self.space.keep(attrs.distinct_rows(self.given.tables["attributes"]))

    @cached_property
    def described(self) -> DataFrame:
        return self.space.keep(attrs.describe_attributes(self.rows))

    @cached_property
    def memberships(self) -> DataFrame:
        return self.space.keep(
            self.given.tables["memberships"].groupBy("neighborhood", "node").count()
        )

    @cached_property
    def groups(self) -> DataFrame:
        if self.are_egonets:
            return self.nodes.where(F.col("degree") > 0).select(
                F.col("id").alias("neighborhood"),
                (F.col("degree") + 1).alias("size"),
                (F.col("degree") + 1).alias("rows"),
            )
        return self.space.keep(
            self.memberships.groupBy("neighborhood").agg(
                F.count("*").alias("size"), F.sum("count").alias("rows")
            )
        )

    @cached_property
    def nodes(self) -> DataFrame:
        """Every id that any table names, and how often each table names it."""
        spark = self.given.tables["edges"].sparkSession
        rows, pairs = side_by_side(spark, lambda: self.rows, lambda: self.pairs)
        is_edge = (F.col("node") != F.col("neighbor")).cast("int")
        mentions = [
            both_directions(pairs).select("node", is_edge.alias("edge")),
            rows.select("node", F.lit(1).alias("value")),
        ]
        has_row = F.count("value") > 0
        if (listed := self.given.tables.get("listed")) is not None:
            mentions.append(listed.withColumns({"edge": F.lit(0), "listed": F.lit(1)}))
            has_row |= F.count("listed") > 0
        is_member = F.lit(False)
        if not self.are_egonets:
            mentions.append(self.memberships.select("node", F.lit(1).alias("member")))
            is_member = F.count("member") > 0
        return self.space.keep(
            stack(mentions)
            .groupBy(F.col("node").alias("id"))
            .agg(
                F.coalesce(F.sum("edge"), F.lit(0)).alias("degree"),
                F.count("value").alias("values"),
                (F.count("edge") + F.count("value") > 0).alias("known"),
                is_member.alias("is_member"),
                has_row.alias("has_row"),
            )
        )
