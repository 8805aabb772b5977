"""The checked, keyed tables that both plans start from."""

from dataclasses import dataclass, fields
from itertools import count
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, LongType

from amen_spark.errors import InputError
from amen_spark.frames import collect_totals, count_if, side_by_side, stack
from amen_spark.graph import attributes as attrs
from amen_spark.graph.attributed import AttributedGraph, Sources, require_columns
from amen_spark.graph.counts import Counts
from amen_spark.graph.edges import both_directions, distinct_pairs, edge_totals, simple_edges
from amen_spark.graph.ids import Keys, common_type, id_type
from amen_spark.io.workspace import Workspace


@dataclass(frozen=True)
class SizeRange:
    smallest: int | None = None
    largest: int | None = None

    def __post_init__(self) -> None:
        for name, bound in (("min-size", self.smallest), ("max-size", self.largest)):
            if bound is not None and (not isinstance(bound, int) or bound < 1):
                raise InputError(f"{name} must be a whole number of at least 1, not {bound!r}.")
        if self.smallest and self.largest and self.smallest > self.largest:
            raise InputError(f"min-size {self.smallest} is above max-size {self.largest}.")

    def admits(self, size: Column) -> Column:
        above = size >= (self.smallest or 1)
        return above & (size <= self.largest) if self.largest else above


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
    """

    edges: DataFrame
    nodes: DataFrame
    features: DataFrame
    names: DataFrame
    neighborhoods: DataFrame
    members: DataFrame
    counts: Counts
    are_egonets: bool


def prepare(
    graph: AttributedGraph, neighborhoods: DataFrame | None, sizes: SizeRange, workspace: Workspace
) -> PreparedGraph:
    """Clean and count the input, or raise an InputError that says what is wrong with it."""
    with workspace.stage("Cleaning the graph"):
        tables = _CleanTables(graph, neighborhoods, sizes, workspace)
        for salt in count():
            totals = tables.totals(Keys(salt))
            tables.check(totals)
            if not _keys_collide(totals):
                break
        return tables.keyed(Keys(salt), _counts(totals))


class _CleanTables:
    """The input without repeats, still under the user's ids."""

    def __init__(
        self, graph: AttributedGraph, given: DataFrame | None, sizes: SizeRange, space: Workspace
    ) -> None:
        self.sources: Sources = graph._sources
        self.sizes = sizes
        edge_type = common_type(*(id_type(graph.edges, end, "edges") for end in ("src", "dst")))
        types = [edge_type, id_type(graph.attributes, "node", "attributes")]
        self.listed_nodes = graph._nodes
        if given is not None:
            require_columns(given, ("neighborhood", "node"), self.sources.neighborhoods)
            types.append(id_type(given, "node", self.sources.neighborhoods))
        self.node_type = common_type(*types)
        self.has_values = bool(
            {"value", "category"} & set(map(str.lower, graph.attributes.columns))
        )

        def attribute_tables() -> tuple[DataFrame, DataFrame]:
            rows = attrs.distinct_rows(graph.attributes, self.node_type, self.sources.attributes)
            rows = space.keep(rows)
            return rows, space.keep(attrs.describe_attributes(rows))

        attribute_frames, self.pairs = side_by_side(
            graph.edges.sparkSession,
            attribute_tables,
            lambda: space.keep(distinct_pairs(graph.edges, self.node_type)),
        )
        self.rows, self.described = attribute_frames
        self.memberships: DataFrame | None = None
        if given is None:
            self.nodes = space.keep(self._nodes())
            self.group_type: DataType = self.node_type
            src, dst = (field.dataType for field in graph.edges.select("src", "dst").schema)
            self.returned_type = src if src == dst else edge_type
            self.groups = self.nodes.where(F.col("degree") > 0).select(
                F.col("id").alias("neighborhood"),
                (F.col("degree") + 1).alias("size"),
                (F.col("degree") + 1).alias("rows"),
            )
        else:
            self.group_type = id_type(given, "neighborhood", self.sources.neighborhoods)
            self.returned_type = given.select("neighborhood").schema[0].dataType
            self.memberships = space.keep(
                given.groupBy(
                    F.col("neighborhood").cast(self.group_type).alias("neighborhood"),
                    F.col("node").cast(self.node_type).alias("node"),
                ).count()
            )
            self.nodes = space.keep(self._nodes())
            self.groups = space.keep(
                self.memberships.groupBy("neighborhood").agg(
                    F.count("*").alias("size"), F.sum("count").alias("rows")
                )
            )

    def _nodes(self) -> DataFrame:
        """Every id that any table names, and how often each table names it."""
        is_edge = (F.col("node") != F.col("neighbor")).cast("int")
        mentions = [
            both_directions(self.pairs).select("node", is_edge.alias("edge")),
            self.rows.select("node", F.lit(1).alias("value")),
        ]
        if self.listed_nodes is not None:
            listed = self.listed_nodes.select(F.col("node").cast(self.node_type)).dropna()
            mentions.append(listed.withColumn("edge", F.lit(0)))
        is_member = F.lit(False)
        if self.memberships is not None:
            mentions.append(self.memberships.select("node", F.lit(1).alias("member")))
            is_member = F.count("member") > 0
        return (
            stack(mentions)
            .groupBy(F.col("node").alias("id"))
            .agg(
                F.coalesce(F.sum("edge"), F.lit(0)).alias("degree"),
                F.count("value").alias("values"),
                (F.count("edge") + F.count("value") > 0).alias("known"),
                is_member.alias("is_member"),
            )
        )

    def totals(self, keys: Keys) -> dict[str, int]:
        """Every count and every sign of bad input, in two concurrent actions."""
        known, degree, values = F.col("known"), F.col("degree"), F.col("values")
        admitted = self.sizes.admits(F.col("size"))

        def collisions(name: str, compared_as: DataType) -> Column:
            if compared_as == LongType():
                return F.lit(0)
            return F.count("*") - F.count_distinct(keys.of_id(name, compared_as))

        parts = [
            edge_totals(self.pairs),
            attrs.attribute_totals(self.described, keys),
            self.nodes.agg(
                count_if(known).alias("nodes"),
                count_if(known & (degree == 0)).alias("nodes_without_edges"),
                count_if(known & (values == 0)).alias("nodes_without_attributes"),
                count_if((degree > 0) & (values > 0)).alias("linked_with_attributes"),
                count_if(~known).alias("unknown_members"),
                count_if(F.col("is_member")).alias("distinct_members"),
                count_if(F.col("id").isNull()).alias("null_nodes"),
                F.max(degree).alias("max_degree"),
                F.sum(degree * values).alias("neighbor_values"),
                collisions("id", self.node_type).alias("node_collisions"),
            ),
            self.groups.agg(
                count_if(admitted).alias("neighborhoods"),
                count_if(~admitted).alias("filtered_neighborhoods"),
                count_if(F.col("neighborhood").isNull()).alias("null_neighborhoods"),
                F.sum(F.when(admitted, F.col("size"))).alias("memberships"),
                F.max(F.when(admitted, F.col("size"))).alias("largest_neighborhood"),
                F.sum(F.col("rows") - F.col("size")).alias("repeated_memberships"),
                F.sum(F.octet_length(F.col("neighborhood").cast("string"))).alias("id_bytes"),
                collisions("neighborhood", self.group_type).alias("neighborhood_collisions"),
            ),
        ]
        if self.has_values:
            parts.append(attrs.conflicts(self.rows).agg(F.count("*").alias("conflicts")))
            parts.append(attrs.label_collisions(self.rows, keys))
        first, second = side_by_side(
            self.pairs.sparkSession,
            lambda: collect_totals(*parts[:2]),
            lambda: collect_totals(*parts[2:]),
        )
        return {name: value or 0 for name, value in (first | second).items()}

    def check(self, totals: dict[str, int]) -> None:
        sources = self.sources
        if totals["null_edges"]:
            other = _example(self.pairs.where(F.col("dst").isNull()), "src")
            raise InputError(
                f"{sources.edges}: {totals['null_edges']:,} row(s) have a null id, such as the "
                f"one whose other end is {other!r}. Fill them in or drop them."
            )
        if not totals["edges"]:
            raise InputError(
                f"{sources.edges}: the graph has no edges ({totals['edge_rows']:,} rows, "
                f"{totals['self_loops']:,} self-loops). Check the path and any filter."
            )
        attrs.check_values(self.rows, self.described, totals, sources.attributes)
        if not totals["attribute_rows"]:
            raise InputError(f"{sources.attributes}: no attributes. Check the path and any filter.")
        if totals.get("conflicts"):
            row = attrs.conflicts(self.rows).orderBy("name", "node").head(1)[0]
            raise InputError(
                f"{sources.attributes}: node {row['node']!r} has {row['count']} different values "
                f"for attribute {row['name']!r}. Keep one, or make each label a binary attribute."
            )
        if not totals["linked_with_attributes"]:
            raise self._no_match(sources.attributes, self.rows)
        if self.memberships is None:
            return
        if totals["null_nodes"] or totals["null_neighborhoods"]:
            is_null = F.col("node").isNull() | F.col("neighborhood").isNull()
            row = self.memberships.where(is_null).head(1)[0]
            raise InputError(
                f"{sources.neighborhoods}: a row has a null id (neighborhood "
                f"{row['neighborhood']!r}, node {row['node']!r}). Fill it in or drop the row."
            )
        if not totals["distinct_members"]:
            raise InputError(f"{sources.neighborhoods}: no rows. Check the path and any filter.")
        if totals["unknown_members"] == totals["distinct_members"]:
            raise self._no_match(sources.neighborhoods, self.memberships)

    def _no_match(self, source: str, table: DataFrame) -> InputError:
        return InputError(
            f"{source}: none of its node ids, such as {_example(table, 'node')!r}, is in "
            f"{self.sources.edges}, whose ids look like {_example(self.pairs, 'src')!r}. "
            "Use the same ids in both."
        )

    def keyed(self, keys: Keys, counts: Counts) -> PreparedGraph:
        def node_key(name: str) -> Column:
            return keys.of_id(name, self.node_type)

        edges = simple_edges(self.pairs).select(*(node_key(e).alias(e) for e in ("src", "dst")))
        group_key = keys.of_id("neighborhood", self.group_type).alias("c")
        neighborhoods = self.groups.where(self.sizes.admits(F.col("size"))).select(
            group_key, F.col("neighborhood").cast(self.returned_type), "size"
        )
        if self.memberships is None:
            egos = neighborhoods.select("c", F.col("c").alias("node"))
            members = both_directions(edges).toDF("c", "node").union(egos)
        else:
            members = self.memberships.select(group_key, node_key("node").alias("node"))
        if counts.filtered_neighborhoods:
            members = members.join(neighborhoods, "c", "semi")
        features = (
            attrs.typed_features(self.rows, self.described, keys)
            if self.has_values
            else attrs.binary_features(self.rows, keys)
        )
        return PreparedGraph(
            edges=edges,
            nodes=self.nodes.select(node_key("id").alias("node"), "id", "degree"),
            features=features.withColumn("node", node_key("node")),
            names=self.described.select(attrs.attribute_key(keys).alias("attribute"), "name"),
            neighborhoods=neighborhoods,
            members=members,
            counts=counts,
            are_egonets=self.memberships is None,
        )


def _example(table: DataFrame, name: str) -> Any:
    return table.agg(F.min(name)).head(1)[0][0]


def _keys_collide(totals: dict[str, int]) -> bool:
    return totals["attribute_keys"] != totals["attributes"] or any(
        value for name, value in totals.items() if name.endswith("_collisions")
    )


def _counts(totals: dict[str, int]) -> Counts:
    distinct_rows = totals["distinct_attribute_rows"]
    known = totals | {
        "repeated_edges": totals["edge_rows"] - totals["edges"] - totals["self_loops"],
        "attribute_values": distinct_rows,
        "repeated_attribute_rows": totals["attribute_rows"] - distinct_rows,
        "text_bytes": totals["name_bytes"] + totals["id_bytes"],
    }
    return Counts(**{field.name: known[field.name] for field in fields(Counts)})
