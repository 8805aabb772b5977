from amen_spark.graph.edges import simple_edges, unordered_pairs
from tests.frames import assert_rows


def test_direction_repeats_and_loops_are_dropped(spark):
    edges = spark.createDataFrame([(1, 2), (2, 1), (1, 2), (3, 3), (3, 2)], "src int, dst int")
    assert_rows(simple_edges(unordered_pairs(edges).distinct()), [(1, 2), (2, 3)])
