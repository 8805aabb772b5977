"""Choose between the join plan and the broadcast plan."""

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import SparkSession

from amen_spark.errors import InputError
from amen_spark.graph.counts import Counts
from amen_spark.runtime.frames import is_connect, settings_of
from amen_spark.runtime.machine import format_size
from amen_spark.runtime.shipping import can_ship
from amen_spark.runtime.spark_memory import Budget, SparkMemory

PLANS = ("auto", "join", "broadcast")
# The kernel sums whole weights in doubles, and a sum can reach (2m)^2.
MOST_BROADCAST_EDGES = 47_000_000
_DRIVER_PEAK_FACTOR = 2
# Past this, executors clean faster than the driver does.
MOST_CLEANED_ON_DRIVER = 256 * 2**20
_CLEANING_PEAK_FACTOR = 8


@dataclass(frozen=True)
class Choice:
    plan: str
    reason: str


def broadcast_bytes(counts: Counts, per_node: int = 0) -> int:
    """An upper bound on the shipped arrays. The features that edges share are most of it.

    ``per_node`` counts the further arrays, with a double per node, that measures ask for.
    """
    return (
        6 * counts.neighbor_values
        + 24 * (counts.edges + counts.attribute_values)
        + 48 * (counts.nodes + counts.attributes + counts.neighborhoods)
        + 4 * counts.memberships
        + 8 * per_node * counts.nodes
        + counts.text_bytes
    )


def choose_plan(spark: SparkSession, counts: Counts, wanted: str, per_node: int = 0) -> Choice:
    if wanted == "join":
        return Choice("join", "as asked")
    obstacle = _obstacle(spark, counts, per_node)
    if obstacle and wanted == "broadcast":
        raise InputError(f"The broadcast plan cannot run: {obstacle}. Use the join plan.")
    if obstacle:
        return Choice("join", obstacle)
    size = format_size(broadcast_bytes(counts, per_node))
    fits = f"the graph takes at most {size} as arrays, which fits"
    return Choice("broadcast", "as asked" if wanted == "broadcast" else fits)


def _obstacle(spark: SparkSession, counts: Counts, per_node: int) -> str | None:
    if counts.edges > MOST_BROADCAST_EDGES:
        return f"the graph has {counts.edges:,} edges and its limit is {MOST_BROADCAST_EDGES:,}"
    for what, needed, available in budgets(_settings(spark), counts, per_node):
        if needed > available:
            return f"it needs {format_size(needed)} of {what}, which has {format_size(available)}"
    return None if can_ship(spark) else "this Spark Connect server does not pass files to tasks"


def driver_room(spark: SparkSession, plan: str) -> float:
    """How many bytes of input may be cleaned on the driver. The join plan asks for none."""
    if plan == "join":
        return 0
    memory = SparkMemory(_settings(spark))
    shares = (memory.for_python / _CLEANING_PEAK_FACTOR, memory.heap / 6, memory.result_limit / 2)
    return min(MOST_CLEANED_ON_DRIVER, *shares)


def _settings(spark: SparkSession) -> dict[str, str]:
    """On Connect our Python runs in the client, wherever the server's driver does."""
    client = {"spark.submit.deployMode": "client"} if is_connect(spark) else {}
    return settings_of(spark) | client


def budgets(conf: Mapping[str, str], counts: Counts, per_node: int = 0) -> list[Budget]:
    """Each resource, what the plan needs of it, and what there is under these Spark settings."""
    memory, arrays = SparkMemory(conf), broadcast_bytes(counts, per_node)
    largest_table = counts.text_bytes + max(
        16 * counts.edges, 33 * counts.attribute_values, 16 * counts.memberships
    )
    return [
        ("the driver's memory beside its heap", _DRIVER_PEAK_FACTOR * arrays, memory.for_python),
        ("spark.driver.memory", 3 * largest_table, memory.heap),
        ("spark.driver.maxResultSize", largest_table, memory.result_limit),
        *memory.on_executors(arrays),
    ]
