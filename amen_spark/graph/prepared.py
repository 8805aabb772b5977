"""The checked, keyed tables that both plans start from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.graph import attributes as attrs
from amen_spark.graph.checks import check, mismatch_warnings
from amen_spark.graph.cleaning import CleanTables
from amen_spark.graph.counts import Counts
from amen_spark.graph.edges import both_directions, simple_edges
from amen_spark.graph.given import GivenGraph
from amen_spark.graph.ids import Keys
from amen_spark.graph.levels import similarity_levels
from amen_spark.graph.shared_items import ItemSummary
from amen_spark.graph.sizes import SizeRange
from amen_spark.graph.totals import counts_of, keys_collide, take_totals
from amen_spark.runtime.workspace import Workspace


@dataclass(frozen=True)
class PreparedGraph:
    """Tables keyed by 64-bit integers. ``c`` is the key of a neighborhood.

    Attributes:
        edges: ``src``, ``dst``; each edge once.
        nodes: ``node``, ``id``, ``degree``; members that the graph lacks are here too.
        features: ``node``, ``attribute``, ``feature``, ``category``, ``x``.
        names: ``attribute``, ``name``.
        neighborhoods: ``c``, ``neighborhood`` (the user's id), ``size``; size filter applied.
        members: ``c``, ``node``.
        items: ``node``, ``item`` and its number of ``nodes``, where shared items made edges.
    """

    edges: DataFrame
    nodes: DataFrame
    features: DataFrame
    names: DataFrame
    neighborhoods: DataFrame
    members: DataFrame
    counts: Counts
    are_egonets: bool
    items: DataFrame | None = None
    item_summary: ItemSummary | None = None
    warnings: Sequence[str] = ()

    @property
    def most_reach(self) -> int:
        """No node is in more neighborhoods than this."""
        return self.counts.max_degree + 1 if self.are_egonets else self.counts.neighborhoods

    @cached_property
    def levels(self) -> tuple[float, float]:
        return similarity_levels(self.edges, self.features, self.counts)


def prepare(
    graph: GivenGraph, neighborhoods: DataFrame | None, sizes: SizeRange, workspace: Workspace
) -> PreparedGraph:
    """Clean and count the input, or raise an InputError that says what is wrong with it."""
    with workspace.stage("Cleaning the graph"):
        tables = CleanTables(graph, neighborhoods, sizes, workspace)
        for salt in count():
            totals = take_totals(tables, Keys(salt))
            check(tables, totals)
            if not keys_collide(totals):
                break
        prepared = _keyed(tables, Keys(salt), counts_of(totals))
        crowded = tables.item_summary.warnings if tables.item_summary else []
        return replace(prepared, warnings=crowded + mismatch_warnings(tables, totals))


def _keyed(tables: CleanTables, keys: Keys, counts: Counts) -> PreparedGraph:
    def node_key(name: str) -> Column:
        return keys.of_id(name, tables.node_type)

    edges = simple_edges(tables.pairs).select(*(node_key(e).alias(e) for e in ("src", "dst")))
    group_key = keys.of_id("neighborhood", tables.group_type).alias("c")
    neighborhoods = tables.groups.where(tables.sizes.admits(F.col("size"))).select(
        group_key, F.col("neighborhood").cast(tables.returned_type), "size"
    )
    if tables.memberships is None:
        egos = neighborhoods.select("c", F.col("c").alias("node"))
        members = both_directions(edges).toDF("c", "node").union(egos)
    else:
        members = tables.memberships.select(group_key, node_key("node").alias("node"))
    if counts.filtered_neighborhoods:
        members = members.join(neighborhoods, "c", "semi")
    features = (
        attrs.typed_features(tables.rows, tables.described, keys)
        if tables.has_values
        else attrs.binary_features(tables.rows, keys)
    )
    return PreparedGraph(
        edges=edges,
        nodes=tables.nodes.select(node_key("id").alias("node"), "id", "degree"),
        features=features.withColumn("node", node_key("node")),
        names=tables.described.select(attrs.attribute_key(keys).alias("attribute"), "name"),
        neighborhoods=neighborhoods,
        members=members,
        counts=counts,
        are_egonets=tables.memberships is None,
        items=None if tables.items is None else tables.items.withColumn("node", node_key("node")),
        item_summary=tables.item_summary,
    )
