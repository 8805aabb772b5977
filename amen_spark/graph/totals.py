"""Count the clean tables, in one pass."""

from collections.abc import Mapping
from dataclasses import fields

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, LongType

from amen_spark.graph import attributes as attrs
from amen_spark.graph.cleaning import CleanTables
from amen_spark.graph.counts import Counts
from amen_spark.graph.edges import edge_totals
from amen_spark.graph.ids import Keys
from amen_spark.runtime.frames import collect_totals, count_if, side_by_side


def take_totals(tables: CleanTables, keys: Keys) -> dict[str, int]:
    """Every count and every sign of bad input, in two concurrent actions."""
    known, degree, values = F.col("known"), F.col("degree"), F.col("values")
    admitted = tables.sizes.admits(F.col("size"))

    def collisions(name: str, compared_as: DataType) -> Column:
        if compared_as == LongType():
            return F.lit(0)
        return F.count("*") - F.count_distinct(keys.of_id(name, compared_as))

    spark = tables.given.tables["edges"].sparkSession
    side_by_side(spark, lambda: tables.rows, lambda: tables.pairs)
    side_by_side(spark, lambda: tables.described, lambda: (tables.nodes, tables.groups))
    parts = [
        edge_totals(tables.pairs),
        attrs.attribute_totals(tables.described, keys),
        tables.nodes.agg(
            count_if(known).alias("nodes"),
            count_if(known & (degree == 0)).alias("nodes_without_edges"),
            count_if(known & (values == 0)).alias("nodes_without_attributes"),
            count_if((degree > 0) & (values > 0)).alias("linked_with_attributes"),
            count_if((degree > 0) & ~F.col("has_row")).alias("linked_without_row"),
            count_if((degree == 0) & F.col("has_row")).alias("rows_without_edge"),
            count_if(~known).alias("unknown_members"),
            count_if(F.col("is_member")).alias("distinct_members"),
            count_if(F.col("id").isNull()).alias("null_nodes"),
            F.max(degree).alias("max_degree"),
            F.sum(degree * values).alias("neighbor_values"),
            collisions("id", tables.given.node_type).alias("node_collisions"),
        ),
        tables.groups.agg(
            count_if(admitted).alias("neighborhoods"),
            count_if(~admitted).alias("filtered_neighborhoods"),
            count_if(F.col("neighborhood").isNull()).alias("null_neighborhoods"),
            F.sum(F.when(admitted, F.col("size"))).alias("memberships"),
            F.max(F.when(admitted, F.col("size"))).alias("largest_neighborhood"),
            F.sum(F.col("rows") - F.col("size")).alias("repeated_memberships"),
            F.sum(F.octet_length(F.col("neighborhood").cast("string"))).alias("id_bytes"),
            collisions("neighborhood", tables.given.group_type).alias("neighborhood_collisions"),
        ),
    ]
    if tables.given.has_values:
        parts.append(attrs.conflicts(tables.rows).agg(F.count("*").alias("conflicts")))
        parts.append(attrs.label_collisions(tables.rows, keys))
    first, second = side_by_side(
        spark,
        lambda: collect_totals(*parts[:2]),
        lambda: collect_totals(*parts[2:]),
    )
    return {name: value or 0 for name, value in (first | second).items()}


def keys_collide(totals: dict[str, int]) -> bool:
    return totals["attribute_keys"] != totals["attributes"] or any(
        value for name, value in totals.items() if name.endswith("_collisions")
    )


def counts_of(totals: Mapping[str, int]) -> Counts:
    distinct_rows = totals["distinct_attribute_rows"]
    known = {**totals} | {
        "repeated_edges": totals["edge_rows"] - totals["edges"] - totals["self_loops"],
        "attribute_values": distinct_rows,
        "repeated_attribute_rows": totals["attribute_rows"] - distinct_rows,
        "text_bytes": totals["name_bytes"] + totals["id_bytes"],
    }
    return Counts(**{field.name: known[field.name] for field in fields(Counts)})
