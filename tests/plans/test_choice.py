from dataclasses import fields, replace

import pytest

from amen_spark import InputError
from amen_spark.graph.counts import Counts
from amen_spark.plans.choice import broadcast_bytes, budgets, choose_plan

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


YARN = {"spark.master": "yarn", "spark.executor.cores": "4", "spark.executor.memory": "10g"}
KUBERNETES = YARN | {"spark.master": "k8s://https://localhost"}


@pytest.mark.parametrize(
    ("conf", "fits"),
    [
        (YARN | {"spark.executor.memoryOverhead": "5g"}, True),
        (YARN | {"spark.executor.memoryOverhead": "3g"}, False),
        (YARN | {"spark.executor.memoryOverhead": "3g", "spark.task.cpus": "2"}, True),
        (YARN | {"spark.executor.memoryOverheadFactor": "0.5"}, True),
        (
            YARN | {"spark.executor.memoryOverhead": "9g", "spark.executor.pyspark.memory": "2g"},
            False,
        ),
        (YARN | {"spark.executor.pyspark.memory": "8g"}, True),
        (KUBERNETES | {"spark.executor.memoryOverhead": "2g"}, True),
        (KUBERNETES, False),
        (KUBERNETES | {"spark.submit.deployMode": "cluster"}, True),
        (KUBERNETES | {"spark.kubernetes.memoryOverheadFactor": "0.2"}, True),
    ],
)
def test_executors_memory_is_counted_as_their_manager_does(conf, fits):
    counts = replace(SMALL, neighbor_values=185_000_000)
    assert 2**30 < broadcast_bytes(counts) < 1.1 * 2**30
    needs = [(n, room) for what, n, room in budgets(conf, counts) if "executor" in what]
    assert all(needed <= room for needed, room in needs) == fits
