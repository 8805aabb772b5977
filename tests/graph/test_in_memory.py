"""The driver cleans a small graph as Spark would."""

import math

import pytest

from amen_spark.graph.prepared import prepare
from amen_spark.graph.sizes import SizeRange
from amen_spark.runtime.workspace import CheckpointWorkspace
from tests.cases import frames, random_case, with_text_ids


@pytest.mark.parametrize(
    ("case", "sizes"),
    [
        (with_text_ids(random_case(8)), SizeRange(2, 6)),
        (random_case(9, kinds=["binary"], egonets=True), SizeRange(3)),
    ],
)
def test_counts_warnings_and_arrays_are_those_of_spark(spark, case, sizes):
    with CheckpointWorkspace() as workspace:
        by_spark, by_driver = (
            prepare(*frames(spark, case), sizes, workspace, room) for room in (0, math.inf)
        )
        assert (by_spark.in_memory is None, by_driver.in_memory is None) == (True, False)
        assert (by_driver.counts, by_driver.warnings) == (by_spark.counts, by_spark.warnings)
        first, second = by_spark.collect(), by_driver.collect()
    assert (first.members != second.members).nnz == 0
    assert (first.graph.adjacency != second.graph.adjacency).nnz == 0
    assert (first.graph.x != second.graph.x).nnz == 0
