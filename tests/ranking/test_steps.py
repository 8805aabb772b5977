from pyspark.sql import functions as F

from amen_spark import compare
from amen_spark.ranking.ordering import order_by
from tests.frames import assert_rows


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
