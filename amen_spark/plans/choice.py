"""Choose between the join plan and the broadcast plan."""

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import SparkSession

from amen_spark.errors import InputError
from amen_spark.graph.counts import Counts
from amen_spark.runtime.frames import is_connect
from amen_spark.runtime.machine import format_size, parse_size, total_memory

PLANS = ("auto", "join", "broadcast")
# The kernel sums whole weights in doubles, and a sum can reach (2m)^2.
MOST_BROADCAST_EDGES = 47_000_000
_DRIVER_PEAK_FACTOR = 1.5
# What a Python worker has mapped once it has imported NumPy, SciPy, pandas and PyArrow.
_WORKER_ADDRESS_SPACE = 512 * 2**20

Budget = tuple[str, float, float]


@dataclass(frozen=True)
class Choice:
    plan: str
    reason: str


def broadcast_bytes(counts: Counts, per_node: int = 0) -> int:
    """An upper bound on the shipped arrays. W X and the shared features are most of it.

    ``per_node`` counts the further arrays, with a double per node, that measures ask for.
    """
    return (
        22 * counts.neighbor_values
        + 20 * (counts.edges + counts.attribute_values)
        + 32 * (counts.nodes + counts.attributes + counts.neighborhoods)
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
    if is_connect(spark):
        return "a Spark Connect session cannot share arrays with its executors"
    if counts.edges > MOST_BROADCAST_EDGES:
        return f"the graph has {counts.edges:,} edges and its limit is {MOST_BROADCAST_EDGES:,}"
    for what, needed, available in budgets(
        dict(spark.sparkContext.getConf().getAll()), counts, per_node
    ):
        if needed > available:
            return f"it needs {format_size(needed)} of {what}, which has {format_size(available)}"
    return None


def budgets(conf: Mapping[str, str], counts: Counts, per_node: int = 0) -> list[Budget]:
    """Each resource, what the plan needs of it, and what there is under these Spark settings."""
    master = conf.get("spark.master", "local")
    is_yarn, is_kubernetes = master.startswith("yarn"), master.startswith("k8s")
    is_local = master.startswith("local") and not master.startswith("local-cluster")
    in_cluster = conf.get("spark.submit.deployMode") == "cluster"

    def size(key: str, default: str, bare_unit: str = "m") -> int:
        return parse_size(conf.get(key) or default, bare_unit)

    def beside_heap(role: str) -> float:
        # Kubernetes gives Python applications more, but only where it launched the driver.
        usual = "0.4" if is_kubernetes and in_cluster else "0.1"
        usual = conf.get("spark.kubernetes.memoryOverheadFactor", usual) if is_kubernetes else usual
        factor = float(conf.get(f"spark.{role}.memoryOverheadFactor", usual))
        least = size(f"spark.{role}.minMemoryOverhead", "384m")
        default = max(least, int(factor * size(f"spark.{role}.memory", "1g")))
        return size(f"spark.{role}.memoryOverhead", f"{default}b")

    arrays = broadcast_bytes(counts, per_node)
    heap = size("spark.driver.memory", "1g")
    largest_table = counts.text_bytes + max(
        16 * counts.edges, 33 * counts.attribute_values, 16 * counts.memberships
    )
    driver = max(0, total_memory() - heap) * 0.7
    if (is_yarn or is_kubernetes) and in_cluster:
        driver = beside_heap("driver")
    found = [
        ("the driver's memory beside its heap", _DRIVER_PEAK_FACTOR * arrays, driver),
        ("spark.driver.memory", 3 * largest_table, heap),
    ]
    if (result_limit := size("spark.driver.maxResultSize", "1g", "b")) > 0:
        found.append(("spark.driver.maxResultSize", largest_table, result_limit))

    cores = max(1, int(conf.get("spark.executor.cores", "1")))
    python = max(0, size("spark.executor.pyspark.memory", "0"))
    if python:
        # Spark divides it among the cores as a cap on address space, and each maps the whole file.
        share = "a worker's share of spark.executor.pyspark.memory"
        found.append((share, arrays + _WORKER_ADDRESS_SPACE, python / cores))
    if is_yarn or is_kubernetes:
        # YARN adds up its processes' resident pages, shared or not. A cgroup counts a page once.
        workers = max(1, int(cores / float(conf.get("spark.task.cpus", "1")))) if is_yarn else 1
        room = beside_heap("executor") + python
        found.append(("spark.executor.memoryOverhead", workers * arrays, room))
    elif not is_local:
        found.append(("spark.executor.memory", arrays, size("spark.executor.memory", "1g")))
    return found
