from dataclasses import fields, replace

import pytest

from amen_spark import InputError
from amen_spark.graph.counts import Counts
from amen_spark.machine import parse_size
from amen_spark.normality.planning import choose_plan

SMALL = Counts(**dict.fromkeys((field.name for field in fields(Counts)), 1000))


def test_auto_broadcasts_a_small_graph(spark):
    assert choose_plan(spark, SMALL, "auto").plan == "broadcast"


@pytest.mark.parametrize(
    ("large", "sizes"),
    [
        ({"edges": 10**9}, "1,000,000,000 edges and its limit is 47,000,000"),
        ({"neighbor_values": 10**13}, r"needs [\d,.]+ GiB of the driver's memory.* has [\d.]+ .iB"),
        ({"attribute_values": 5 * 10**7}, r"needs [\d.]+ GiB of .* has [\d.]+ .iB"),
    ],
)
def test_a_graph_that_cannot_fit_is_joined_or_refused(spark, large, sizes):
    counts = replace(SMALL, **large)
    assert choose_plan(spark, counts, "auto").plan == "join"
    with pytest.raises(InputError, match=sizes):
        choose_plan(spark, counts, "broadcast")


def test_sizes_as_spark_writes_them():
    assert [parse_size(s) for s in ("2g", "512", "1GB", "7b")] == [2**31, 2**29, 2**30, 7]
