"""The input without repeats, still under the user's ids."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DataType

from amen_spark.graph import attributes as attrs
from amen_spark.graph import shared_items
from amen_spark.graph.edges import both_directions, distinct_pairs
from amen_spark.graph.given import GivenGraph, Sources, require_columns
from amen_spark.graph.ids import common_type, id_type
from amen_spark.graph.sizes import SizeRange
from amen_spark.runtime.frames import side_by_side, stack
from amen_spark.runtime.workspace import Workspace


class CleanTables:
    def __init__(
        self, graph: GivenGraph, given: DataFrame | None, sizes: SizeRange, space: Workspace
    ) -> None:
        self.sources: Sources = graph._sources
        self.sizes = sizes
        edge_type = common_type(*(id_type(graph.edges, end, "edges") for end in ("src", "dst")))
        types = [edge_type, id_type(graph.attributes, "node", "attributes")]
        self.listed_nodes, self.lists_all = graph._nodes, graph._lists_all
        self.has_attributes = graph._has_attributes
        for table in (graph._nodes, graph._items.rows if graph._items else None):
            types += [id_type(table, "node", "nodes")] if table is not None else []
        if given is not None:
            require_columns(given, ("neighborhood", "node"), self.sources.neighborhoods)
            types.append(id_type(given, "node", self.sources.neighborhoods))
        self.node_type = common_type(*types)
        self.has_values = bool(
            {"value", "category"} & set(map(str.lower, graph.attributes.columns))
        )

        edges = graph.edges
        self.items: DataFrame | None = None
        self.item_summary: shared_items.ItemSummary | None = None
        if graph._items:
            ends = (F.col(end).cast(self.node_type) for end in ("src", "dst"))
            edges = edges.select(*ends).union(self._item_links(graph._items, space))
            edge_type = self.node_type

        def attribute_tables() -> tuple[DataFrame, DataFrame]:
            rows = attrs.distinct_rows(graph.attributes, self.node_type, self.sources.attributes)
            rows = space.keep(rows)
            return rows, space.keep(attrs.describe_attributes(rows))

        attribute_frames, self.pairs = side_by_side(
            graph.edges.sparkSession,
            attribute_tables,
            lambda: space.keep(distinct_pairs(edges, self.node_type)),
        )
        self.rows, self.described = attribute_frames
        self.memberships: DataFrame | None = None
        if given is None:
            self.nodes = space.keep(self._nodes())
            self.group_type: DataType = self.node_type
            src, dst = (field.dataType for field in edges.select("src", "dst").schema)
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

    def _item_links(self, items: shared_items.SharedItems, space: Workspace) -> DataFrame:
        rows = items.rows.select(F.col("node").cast(self.node_type), "item").dropna()
        rows = space.keep(rows.distinct())
        sizes = space.keep(shared_items.item_sizes(rows))
        self.item_summary = shared_items.summarize_items(sizes, items.most_nodes)
        self.items = space.keep(shared_items.linking_rows(rows, sizes, items.most_nodes))
        return shared_items.links(self.items, items.least_shared)

    def _nodes(self) -> DataFrame:
        """Every id that any table names, and how often each table names it."""
        is_edge = (F.col("node") != F.col("neighbor")).cast("int")
        mentions = [
            both_directions(self.pairs).select("node", is_edge.alias("edge")),
            self.rows.select("node", F.lit(1).alias("value")),
        ]
        has_row = F.count("value") > 0
        if self.listed_nodes is not None:
            listed = self.listed_nodes.select(F.col("node").cast(self.node_type)).dropna()
            mentions.append(listed.withColumns({"edge": F.lit(0), "listed": F.lit(1)}))
            has_row |= F.count("listed") > 0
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
                has_row.alias("has_row"),
            )
        )
