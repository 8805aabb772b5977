"""Generated payments: a graph's links as everyday transfers, and rings that move money fast."""

from dataclasses import replace
from typing import NamedTuple

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from amen_spark.evaluation.synthetic import Draws, GraphShape, links_of

_START, _DAY, _DAYS = 1_767_225_600, 86_400, 60  # From the first of January 2026.
_SHAPES = ("fan-in", "fan-out", "cycle", "chain")
_LEAST_MEMBERS, _MOST_MEMBERS = 4, 10
_MOST_REPEATS, _RING_DAYS = 8, 4


class Payments(NamedTuple):
    transfers: DataFrame
    accounts: DataFrame
    rings: DataFrame
    labels: DataFrame


def ring_count(shape: GraphShape) -> int:
    return round(shape.anomalies * shape.nodes / ((_LEAST_MEMBERS + _MOST_MEMBERS) / 2))


def generate_payments(spark: SparkSession, shape: GraphShape) -> Payments:
    draw, row = Draws(shape), F.col("id")
    members, moved = _rings(spark, draw)
    transfers = (
        _everyday(links_of(spark, replace(shape, anomalies=0)), draw)
        .union(moved)
        .where("src <> dst")
    )
    frauds = members.select(F.col("node").alias("id"), F.lit(1).alias("label")).distinct()
    accounts, name = spark.range(shape.nodes), draw.node("id").alias("id")
    return Payments(
        transfers.select(
            *(draw.node(end).alias(end) for end in ("src", "dst")),
            (F.floor(100 * F.col("amount")) / 100).alias("amount"),
            F.timestamp_seconds(_START + F.floor(_DAY * F.col("day"))).alias("time"),
        ),
        accounts.select(
            name,
            F.concat(F.lit("town "), (row % shape.communities % 12).cast("string")).alias("town"),
            (18 + draw.below("age", 65, row)).alias("age"),
        ),
        members.select("neighborhood", draw.node("node").alias("node")).distinct(),
        accounts.join(frauds, "id", "left").select(
            name, F.coalesce("label", F.lit(0)).alias("label")
        ),
    )


def _everyday(links: DataFrame, draw: Draws) -> DataFrame:
    """Each link has a usual amount. Over a third are used once, as a ring's are."""
    link = F.xxhash64("src", "dst")
    repeats = 1 + F.floor(_MOST_REPEATS * F.pow(draw.uniform("repeats", link), 2))
    rows = links.withColumn("turn", F.explode(F.sequence(F.lit(1), repeats.cast("int"))))
    each, is_back = F.xxhash64("src", "dst", "turn"), draw.chance("way", 0.5, link)
    usual = F.exp(2 + 2.5 * (draw.uniform("usual", link) + draw.uniform("more", link)))
    return rows.select(
        F.when(is_back, F.col("dst")).otherwise(F.col("src")).alias("src"),
        F.when(is_back, F.col("src")).otherwise(F.col("dst")).alias("dst"),
        (usual * (0.5 + draw.uniform("amount", each))).alias("amount"),
        (_DAYS * draw.uniform("day", each)).alias("day"),
    )


def _rings(spark: SparkSession, draw: Draws) -> tuple[DataFrame, DataFrame]:
    """Their members, and their transfers."""
    ring, place = F.col("id"), F.col("place")
    size = _LEAST_MEMBERS + draw.below("size", _MOST_MEMBERS - _LEAST_MEMBERS + 1, ring)
    rows = spark.range(ring_count(draw.shape)).withColumn("size", size.cast("int"))
    rows = rows.withColumn("place", F.explode(F.sequence(F.lit(0), F.col("size") - 1)))
    kind = F.get(F.array(*map(F.lit, _SHAPES)), (ring % len(_SHAPES)).cast("int"))

    def member(number: Column) -> Column:
        return draw.below("member", draw.shape.nodes, ring * _MOST_MEMBERS + number)

    own, center, following = member(place), member(F.lit(0)), member((place + 1) % F.col("size"))
    is_fan, each = kind.isin("fan-in", "fan-out"), ring * _MOST_MEMBERS + place
    start = (_DAYS - _RING_DAYS) * draw.uniform("start", ring)
    # Each account on the way keeps a little.
    amount = (500 + 1_500 * draw.uniform("sum", ring)) * F.when(
        is_fan, 0.9 + 0.1 * draw.uniform("part", each)
    ).otherwise(F.pow(F.lit(0.98), place))
    moved = rows.where((kind != "chain") | (place < F.col("size") - 1)).select(
        F.when(kind == "fan-out", center).otherwise(own).alias("src"),
        F.when(kind == "fan-in", center).when(is_fan, own).otherwise(following).alias("dst"),
        amount.alias("amount"),
        (start + _RING_DAYS * (place + draw.uniform("hour", each)) / F.col("size")).alias("day"),
    )
    name = F.concat_ws(" ", kind, (ring + 1).cast("string")).alias("neighborhood")
    return rows.select(name, own.alias("node")), moved
