"""Guess what is missing from a node's profile, by what its neighbors have.

A profile has *parts* that can be missing apart from each other: each column that has one value
per node, and all the other attributes together.
"""

from typing import NamedTuple

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from amen_spark.graph import attributes as attrs
from amen_spark.graph.edges import both_directions
from amen_spark.graph.ids import Keys
from amen_spark.graph.kinds import Kind
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.graph.propagation import DECIMALS, propagated
from amen_spark.runtime.frames import stack
from amen_spark.runtime.workspace import Workspace

# An attribute that fewer nodes have a value of is no column, but one that most nodes lack.
_LEAST_COLUMN_SHARE = 0.1
_THE_REST = ""
_PART, _FEATURE = ["node", "part"], ["name", "label"]
LEAST_SCORE = 10.0**-DECIMALS


class Profiles(NamedTuple):
    """
    Attributes:
        rows: what is known: ``node``, ``part``, ``name``, ``label``, ``value``, the ``kind``, and
            the ``numeric`` of an attribute row. ``label`` is empty unless it is categorical.
        parts: ``node`` and ``part``, for each that is known.
    """

    rows: DataFrame
    parts: DataFrame


def profiles_of(graph: PreparedGraph, space: Workspace) -> Profiles:
    rows, part, kind = graph.attribute_rows, F.lit(_THE_REST), F.lit(Kind.BINARY.value)
    if graph.has_values:
        described = attrs.describe_attributes(rows.withColumn("rows", F.lit(1)))
        rows = rows.distinct().join(
            described.select("name", "kind", "values", "labels", "lowest"), "name"
        )
        kind, is_given = F.col("kind"), F.col("value").isNotNull() | F.col("category").isNotNull()
        given = F.greatest("values", "labels")
        rows = rows.where(is_given | (given == 0))
        # A node table has a row for a 0, and so a lack of one means a blank cell.
        has_cells = F.col("numeric") | (F.col("numeric").isNotNull() & (F.col("lowest") == 0))
        is_column = (has_cells | (kind == Kind.CATEGORICAL.value)) & (
            given >= _LEAST_COLUMN_SHARE * graph.counts.nodes
        )
        part = F.when(is_column, F.concat(F.lit("="), "name")).otherwise(part)
    rows = rows.select(
        graph.node_key("node").alias("node"),
        part.alias("part"),
        "name",
        F.coalesce("category", F.lit("")).alias("label"),
        "value",
        kind.alias("kind"),
        "numeric",
    )
    if not graph.has_values and graph.counts.repeated_attribute_rows:
        rows = rows.distinct()
    if not graph.has_values:
        return Profiles(rows, space.keep(rows.select("node").distinct().withColumn("part", part)))
    rows = space.keep(rows)
    return Profiles(rows, space.keep(rows.select(_PART).distinct()))


def missing_parts(graph: PreparedGraph, known: Profiles) -> DataFrame:
    """Of the nodes that have a neighbor to guess by."""
    linked = graph.nodes.where(F.col("degree") > 0).select("node")
    every = linked.crossJoin(F.broadcast(known.parts.select("part").distinct()))
    return every.join(known.parts, _PART, "anti")


def guesses(
    graph: PreparedGraph, known: Profiles, missing: DataFrame, space: Workspace
) -> DataFrame:
    """A row per missing part and likely feature, with the columns of ``Profiles.rows``, and these:

    ``score``: the share of the node's neighbors that have it, where a busy one counts less, and
    one whose own is missing counts with its guess. ``holders``: the neighbors that are known to
    have it, among ``neighbors`` whose part is known. ``is_filled``: it is taken for true.
    """
    weights = graph.nodes.where(F.col("degree") > 0).select(
        F.col("node").alias("neighbor"), (1 / F.sqrt("degree")).alias("weight")
    )
    sources = known.parts.select(F.col("node").alias("neighbor"), "part", F.lit(1).alias("known"))
    links = both_directions(graph.edges).join(missing, "node").join(weights, "neighbor")
    links = space.keep(links.join(sources, ["neighbor", "part"], "left"))
    asked = links.select(F.col("neighbor").alias("node"), "part").distinct()
    is_held = (F.col("part") != _THE_REST) | (F.coalesce("value", F.lit(1.0)) != 0)
    heard = space.keep(known.rows.join(asked, _PART, "semi").where(is_held))
    keys, features = _features_of(heard, space)

    part = keys.hashed(F.col("part")).alias("part")
    rows = heard.withColumn("feature", _key(keys)).join(
        features.select("feature", "commonness"), "feature"
    )
    found = propagated(
        links.select(
            "node", part, "neighbor", "weight", F.coalesce("known", F.lit(0)).alias("is_known")
        ),
        rows.select(
            "node", part, "feature", "commonness", F.coalesce("value", F.lit(1.0)).alias("value")
        ),
        heard.count() * links.count() / max(1, asked.count()),
        space,
    )
    return _decided(found.join(features, "feature"), has_labels=graph.has_values)


def _key(keys: Keys) -> Column:
    return keys.hashed(*map(F.col, _FEATURE))


def _features_of(rows: DataFrame, space: Workspace) -> tuple[Keys, DataFrame]:
    """Keys that no two features share, and a row for each, with its key as ``feature``."""
    features = space.keep(
        rows.groupBy("part", *_FEATURE, "kind").agg(
            F.count("*").alias("commonness"),
            F.max("numeric").alias("numeric"),
            (F.count("value") > 0).alias("has_values"),
        )
    )
    count, keys = features.count(), Keys()
    while features.select(_key(keys)).distinct().count() < count:
        keys = Keys(keys.salt + 1)
    return keys, features.withColumn("feature", _key(keys))


def with_commonest(found: DataFrame, known: Profiles, count: int) -> DataFrame:
    """Where the neighbors suggest fewer than ``count`` features, the graph's commonest follow.

    Their ``score`` is below any other, and none is filled.
    """
    rest = known.rows.where((F.col("part") == _THE_REST) & (F.col("kind") == Kind.BINARY.value))
    sizes = (
        rest.where(F.coalesce("value", F.lit(1.0)) != 0).groupBy("part", *_FEATURE, "kind").count()
    )
    commonest = sizes.orderBy(F.desc("count"), *_FEATURE).limit(count)
    short = found.groupBy(_PART).agg(
        F.max("place").alias("own"), F.max("neighbors").alias("neighbors")
    )
    more = short.where(F.col("own") < count).join(F.broadcast(commonest), "part")
    more = more.join(found, [*_PART, *_FEATURE], "anti")
    order = Window.partitionBy(*_PART).orderBy(F.desc("count"), *_FEATURE)
    more = more.withColumn("place", F.col("own") + F.row_number().over(order)).drop("own", "count")
    fixed = {
        "score": LEAST_SCORE / F.col("place"),
        "holders": F.lit(0).cast("long"),
        "is_filled": F.lit(False),
    }
    return stack([found, more.withColumns(fixed)])


def _decided(rows: DataFrame, *, has_labels: bool) -> DataFrame:
    """A node gets as many of the likeliest features as its neighbors have on average."""
    is_binary = F.col("kind") == Kind.BINARY.value
    value = F.when(F.col("has_values"), F.col("value"))
    is_yes_or_no = is_binary & (F.col("part") != _THE_REST)
    is_filled = F.col("place") <= F.greatest(F.lit(1), "expected")
    if has_labels:  # A node has one label of a categorical attribute.
        is_filled &= F.row_number().over(Window.partitionBy("node", "name").orderBy("place")) == 1
    return rows.select(
        *_PART,
        *_FEATURE,
        "kind",
        "numeric",
        "place",
        "neighbors",
        F.when(is_binary, F.round(value)).otherwise(value).alias("value"),
        F.when(is_yes_or_no, value).otherwise(F.col("score")).alias("score"),
        F.when(is_yes_or_no, F.col("not_zero")).otherwise(F.col("holders")).alias("holders"),
        is_filled.alias("is_filled"),
    )


def as_attribute_rows(found: DataFrame) -> DataFrame:
    """The filled ones, with the columns of a prepared graph's, but keys for their nodes."""
    category = F.when(F.col("kind") == Kind.CATEGORICAL.value, F.col("label")).alias("category")
    return found.where("is_filled").select("node", "name", "value", category, "numeric")
