"""Choose between the join plan and the broadcast plan."""

from dataclasses import dataclass

from pyspark.sql import SparkSession

from amen_spark.errors import InputError
from amen_spark.frames import is_connect
from amen_spark.graph.counts import Counts
from amen_spark.machine import format_size, parse_size, total_memory

PLANS = ("auto", "join", "broadcast")
# The kernel sums whole weights in doubles, and a sum can reach (2m)^2.
MOST_BROADCAST_EDGES = 47_000_000
_DRIVER_PEAK_FACTOR = 1.5
_LEAST_OVERHEAD = 384 * 2**20


@dataclass(frozen=True)
class Choice:
    plan: str
    reason: str


def broadcast_bytes(counts: Counts) -> int:
    """An upper bound on the shipped arrays. W X and the shared features are most of it."""
    return (
        22 * counts.neighbor_values
        + 20 * (counts.edges + counts.attribute_values)
        + 32 * (counts.nodes + counts.attributes + counts.neighborhoods)
        + 4 * counts.memberships
        + counts.text_bytes
    )


def choose_plan(spark: SparkSession, counts: Counts, wanted: str) -> Choice:
    if wanted == "join":
        return Choice("join", "as asked")
    obstacle = _obstacle(spark, counts)
    if obstacle and wanted == "broadcast":
        raise InputError(f"The broadcast plan cannot run: {obstacle}. Use the join plan.")
    if obstacle:
        return Choice("join", obstacle)
    fits = f"the graph takes at most {format_size(broadcast_bytes(counts))} as arrays, which fits"
    return Choice("broadcast", "as asked" if wanted == "broadcast" else fits)


def _obstacle(spark: SparkSession, counts: Counts) -> str | None:
    if is_connect(spark):
        return "a Spark Connect session cannot share arrays with its executors"
    if counts.edges > MOST_BROADCAST_EDGES:
        return f"the graph has {counts.edges:,} edges and its limit is {MOST_BROADCAST_EDGES:,}"
    for what, needed, available in _budgets(spark, counts):
        if needed > available:
            return f"it needs {format_size(needed)} of {what}, which has {format_size(available)}"
    return None


def _budgets(spark: SparkSession, counts: Counts) -> list[tuple[str, float, float]]:
    """Each resource, what the plan needs of it, and what there is."""
    conf = spark.sparkContext.getConf()

    def size(key: str, default: str, bare_unit: str = "m") -> int:
        return parse_size(conf.get(key) or default, bare_unit)

    def beside_heap(role: str) -> float:
        default = max(_LEAST_OVERHEAD, size(f"spark.{role}.memory", "1g") // 10)
        return size(f"spark.{role}.memoryOverhead", f"{default}b")

    arrays = broadcast_bytes(counts)
    heap = size("spark.driver.memory", "1g")
    largest_table = counts.text_bytes + max(
        16 * counts.edges, 33 * counts.attribute_values, 16 * counts.memberships
    )
    master = spark.sparkContext.master or ""
    in_containers = master.startswith(("yarn", "k8s"))
    driver = max(0, total_memory() - heap) * 0.7
    if in_containers and conf.get("spark.submit.deployMode") == "cluster":
        driver = beside_heap("driver")
    budgets = [
        ("the driver's memory beside its heap", _DRIVER_PEAK_FACTOR * arrays, driver),
        ("spark.driver.memory", 3 * largest_table, heap),
    ]
    if result_limit := size("spark.driver.maxResultSize", "1g", "b"):
        budgets.append(("spark.driver.maxResultSize", largest_table, result_limit))
    if in_containers:
        room = beside_heap("executor") + size("spark.executor.pyspark.memory", "0")
        budgets.append(("spark.executor.memoryOverhead", arrays, room))
    elif not master.startswith("local") or master.startswith("local-cluster"):
        budgets.append(("spark.executor.memory", arrays, size("spark.executor.memory", "1g")))
    return budgets
