from chispa import assert_df_equality
from pyspark.sql import functions as F
from pyspark.sql.types import LongType

from amen_spark import compare
from amen_spark.graph.edges import distinct_pairs, simple_edges
from amen_spark.normality.join.sums import internal_edges
from amen_spark.normality.join.tables import with_surprise
from amen_spark.ordering import order_by


def assert_rows(found, rows):
    expected = found.sparkSession.createDataFrame(rows, found.schema.simpleString())
    assert_df_equality(found, expected, ignore_row_order=True, ignore_nullable=True)


def test_direction_repeats_and_loops_are_dropped(spark):
    edges = spark.createDataFrame([(1, 2), (2, 1), (1, 2), (3, 3), (3, 2)], "src int, dst int")
    assert_rows(simple_edges(distinct_pairs(edges, LongType())), [(1, 2), (2, 3)])


def test_surprise_survives_degrees_whose_product_overflows_32_bits(spark):
    edges = spark.createDataFrame([(2, 3), (100_000, 100_000)], "src_degree int, dst_degree int")
    assert_rows(with_surprise(edges, 10**6).select("surprise"), [(999_994,), (0,)])


def test_an_edge_is_internal_where_both_ends_are_members(spark):
    edges = spark.createDataFrame(
        [(1, 2, 2), (3, 2, 2), (1, 4, 10**6)], "src long, dst long, dst_reach long"
    )
    members = spark.createDataFrame(
        [(7, 1), (7, 2), (8, 1), (8, 2), (8, 3), (8, 4)], "c long, node long"
    )
    found = internal_edges(edges, members, 10**6).select("c", "src", "dst")
    assert_rows(found, [(7, 1, 2), (8, 1, 2), (8, 3, 2), (8, 1, 4)])


def test_ties_go_by_id_and_ranking_uses_no_single_partition(spark, capsys):
    table = spark.range(1000).select(
        F.col("id").alias("neighborhood"),
        F.when(F.col("id") < 990, (F.col("id") % 2) + (500 - F.col("id")) * 1e-13).alias("score"),
        F.lit("ok").alias("status"),
    )
    ranked = order_by(table, F.col("score"), rows=5_000_000).table
    expected = [(i, i // 2 + 1 + 495 * (i % 2) if i < 990 else None) for i in range(1000)]
    assert_rows(ranked.select("neighborhood", "rank"), expected)
    ranked.explain()
    assert "SinglePartition" not in capsys.readouterr().out


def test_compare_names_each_kind_of_change(spark):
    def ranking(ids, *rows):
        schema = f"neighborhood {ids}, normality double, focus array<struct<attribute: string>>"
        frame = spark.createDataFrame([(c, x, [(f,) for f in fs]) for c, x, fs in rows], schema)
        return frame.withColumns({"rank": F.lit(1), "status": F.lit("ok"), "size": F.lit(3)})

    old = ranking("long", (1, 0.5, "a"), (2, 0.5, "ab"), (3, 0.25, "a"), (4, 0.0, "a"))
    new = ranking("string", ("1", 0.25, "b"), ("2", 0.5, "ba"), ("3", 0.5, "a"), ("04", 0.0, "a"))
    assert_rows(
        compare(old, new).select("neighborhood", "change", "normality_change", "focus_changed"),
        [
            ("1", "fell", -0.25, True),
            ("2", "unchanged", 0.0, False),
            ("3", "rose", 0.25, False),
            ("4", "vanished", None, None),
            ("04", "appeared", None, None),
        ],
    )
