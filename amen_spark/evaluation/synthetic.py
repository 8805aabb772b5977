"""A seeded generator of attributed graphs with communities and planted anomalies.

Every draw is a hash of the seed and a row's number, so the graph is the same however Spark
partitions the work, and any node's community is arithmetic on its id, with no join.
"""

from dataclasses import dataclass
from typing import NamedTuple

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.option import declared

_FOCUS_SIZE = 2
_FOCUS_SHARE = 0.9
_WORDS = {
    "first": "Ada Ben Cleo Dev Ela Finn Gia Hugo Ines Jon Kira Leo Mina Nils Omar Pia",
    "place": "Harbor Hillside Market Meadow Riverside Summit Lakeside Orchard",
    "topic": "chess climbing jazz pottery sailing astronomy baking cycling fencing gardening "
    "origami poetry robotics rowing salsa tennis theater weaving yoga archery birding "
    "carpentry diving film hiking judo karaoke kayaking opera painting running skiing",
}


@dataclass(frozen=True)
class GraphShape:
    """The options of ``generate``."""

    nodes: int = declared("how many nodes", "N", int, 10_000)
    edges: int = declared("how many edges to draw; repeats are dropped", "N", int, 50_000)
    community_size: int = declared("nodes per community", "N", int, 40)
    mixing: float = declared("the share of edges that leave their community", "X", float, 0.2)
    exponent: float = declared("of the power law of degrees", "X", float, 2.5)
    attributes: int = declared("the size of the attribute vocabulary", "N", int, 1_000)
    noise: int = declared("attributes per node besides its community's focus", "N", int, 3)
    anomalies: float = declared(
        "the share of communities that are planted anomalies", "X", float, 0.02
    )
    hub_share: float = declared("add one node, linked to this share of all others", "X", float, 0.0)
    seed: int = declared("the same seed gives the same graph", "N", int, 0)
    readable: bool = declared("use words for ids", kind=bool)
    payments: bool = declared(
        "make 60 days of transfers, in which --anomalies of the accounts are in rings", kind=bool
    )

    def __post_init__(self) -> None:
        rules = {
            "--community-size is at least 2 and at most --nodes": 2
            <= self.community_size
            <= self.nodes,
            "--edges and --attributes are at least 1": min(self.edges, self.attributes) >= 1,
            "--noise is at least 0": self.noise >= 0,
            "--exponent is above 2": self.exponent > 2,
            "--mixing, --anomalies and --hub-share are between 0 and 1": all(
                0 <= share <= 1 for share in (self.mixing, self.anomalies, self.hub_share)
            ),
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError(f"Cannot generate this graph. Make sure that {rule}.")

    @property
    def communities(self) -> int:
        return -(-self.nodes // self.community_size)


class SyntheticGraph(NamedTuple):
    edges: DataFrame
    attributes: DataFrame
    neighborhoods: DataFrame
    labels: DataFrame


def links_of(spark: SparkSession, shape: GraphShape) -> DataFrame:
    """Node ``i`` is in community ``i mod communities``, and low ids have the high degrees."""
    draw = Draws(shape)
    row = F.col("id")
    nodes = spark.range(shape.nodes)

    # Half the sources are uniform, so that few nodes stay without an edge.
    src = F.when(draw.chance("even", 0.5, row), draw.below("src", shape.nodes, row))
    edges = spark.range(shape.edges).withColumn("src", src.otherwise(draw.popular("src", row)))
    community = F.col("src") % shape.communities
    size = F.floor((shape.nodes - 1 - community) / shape.communities) + 1
    inside = community + shape.communities * F.floor(draw.uniform("inside", row) * size)
    anywhere = draw.below("anywhere", shape.nodes, row)
    dst = (
        F.when(draw.is_planted(community) & draw.chance("scatter", 0.7, row), anywhere)
        .when(draw.chance("leave", shape.mixing, row), draw.popular("dst", row))
        .otherwise(inside)
    )
    edges = edges.select("src", dst.alias("dst"))
    if shape.hub_share:
        spokes = nodes.where(draw.chance("hub", shape.hub_share, row))
        edges = edges.union(spokes.select(F.lit(shape.nodes).cast("long"), row))
    edges = edges.where("src != dst").select(F.least("src", "dst"), F.greatest("src", "dst"))
    return edges.toDF("src", "dst").distinct()


def generate(spark: SparkSession, shape: GraphShape) -> SyntheticGraph:
    draw, row, nodes = Draws(shape), F.col("id"), spark.range(shape.nodes)
    own_community = row % shape.communities
    focus = [
        F.when(
            draw.chance(f"holds {slot}", _FOCUS_SHARE, row),
            draw.below(
                f"focus {slot}",
                shape.attributes,
                F.when(draw.is_planted(own_community), -row - 1).otherwise(own_community),
            ),
        )
        for slot in range(_FOCUS_SIZE)
    ]
    noise = [draw.below(f"noise {slot}", shape.attributes, row) for slot in range(shape.noise)]
    held = nodes.select(
        row, F.explode(F.array_distinct(F.array(*focus, *noise))).alias("f")
    ).dropna()

    return SyntheticGraph(
        links_of(spark, shape).select(*(draw.node(end).alias(end) for end in ("src", "dst"))),
        held.select(draw.node("id").alias("node"), draw.attribute(F.col("f")).alias("attribute")),
        nodes.select(
            draw.community(own_community).alias("neighborhood"), draw.node("id").alias("node")
        ),
        spark.range(shape.communities).select(
            draw.community(row).alias("neighborhood"), draw.is_planted(row).alias("anomalous")
        ),
    )


@dataclass(frozen=True)
class Draws:
    shape: GraphShape

    def uniform(self, purpose: str, row: Column) -> Column:
        bits = F.xxhash64(F.lit(f"{self.shape.seed} {purpose}"), row)
        return F.shiftrightunsigned(bits, 11) / float(2**53)

    def chance(self, purpose: str, probability: float, row: Column) -> Column:
        return self.uniform(purpose, row) < probability

    def below(self, purpose: str, limit: int, row: Column) -> Column:
        return F.floor(self.uniform(purpose, row) * limit)

    def popular(self, purpose: str, row: Column) -> Column:
        """Node i is drawn in proportion to i^(-1 / (exponent - 1)), which gives the power law."""
        power = (self.shape.exponent - 1) / (self.shape.exponent - 2)
        return F.floor(F.pow(self.uniform(purpose, row), power) * self.shape.nodes)

    def is_planted(self, community: Column) -> Column:
        """Evenly spaced, so that their number is the share asked for."""
        share = self.shape.anomalies
        return F.floor((community + 1) * share) > F.floor(community * share)

    def node(self, name: str) -> Column:
        return _word("first", F.col(name)) if self.shape.readable else F.col(name)

    def community(self, index: Column) -> Column:
        return _word("place", index) if self.shape.readable else index

    def attribute(self, index: Column) -> Column:
        return _word("topic", index) if self.shape.readable else F.concat(F.lit("a"), index)


def _word(kind: str, index: Column) -> Column:
    """A word from a list, numbered from the second time round."""
    words = _WORDS[kind].split()
    word = F.get(F.array(*map(F.lit, words)), (index % len(words)).cast("int"))
    lap = F.floor(index / len(words)) + 1
    return F.concat_ws(" ", word, F.when(lap > 1, lap.cast("string")))
