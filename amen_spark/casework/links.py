"""Every link with its own features, on the engine; and some of them, weighed, on the driver."""

from functools import cached_property

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.casework.accounts import Accounts
from amen_spark.casework.weights import LinkWeights, weights_from
from amen_spark.graph.flows.flows import Flows
from amen_spark.graph.flows.nodes import share
from amen_spark.runtime.frames import from_pandas, stack, to_arrow

# So many links teach what a suspicious one looks like, and so many are ever on the driver.
_SAMPLE_SIZE, MOST_LINKS = 100_000, 300_000


class Links:
    """A link is a pair of nodes, ``a`` and ``b``, of which ``a`` makes most of any transfers.

    On the driver it has each end's ``degree`` and ``suspicion``, its ``weight``, and its ``time``:
    the middle of its transfers, as a share of the graph's period.
    """

    def __init__(self, accounts: Accounts) -> None:
        self.accounts, self._graph = accounts, accounts.graph

    @cached_property
    def _table(self) -> DataFrame:
        graph, space = self._graph, self.accounts.space
        links = graph.edges.toDF("a", "b").withColumn("time", F.lit(None).cast("double"))
        nodes = self.accounts.table.select("node", "degree", "suspicion")
        if flows := graph.flows:
            paid = space.keep(_paid_links(flows))
            nodes = nodes.join(_habits(paid), "node", "left")
            links = paid if graph.items is None else _with_unpaid(paid, graph.edges)
        for end in "ab":
            links = links.join(nodes.toDF(end, *(f"{end}_{n}" for n in nodes.columns[1:])), end)
            for name in ("amount", "transfers") if flows else ():
                usual = f"{end}_{name}"
                links = links.withColumn(usual, share(F.col(name), F.col(usual)))
        return space.keep(links.withColumn("ends", F.col("a_suspicion") * F.col("b_suspicion")))

    @property
    def _is_between_ordinary(self) -> Column:
        return F.greatest("a_degree", "b_degree") <= self.accounts.hub_degree

    @cached_property
    def weights(self) -> LinkWeights:
        rows = self._table.where(self._is_between_ordinary)
        sample = _fetched(rows.orderBy(F.xxhash64("a", "b")).limit(_SAMPLE_SIZE))
        return weights_from(sample, has_risk=self.accounts.has_risk)

    def most_suspicious(self) -> pd.DataFrame:
        """By their ends. Dealing with a hub ties nobody to anybody, so its links are left out."""
        return self._first(self._table.where(self._is_between_ordinary))

    def at(self, nodes: np.ndarray) -> pd.DataFrame:
        wanted = F.broadcast(from_pandas(self._graph.spark, pd.DataFrame({"_node": nodes})))
        ends = (self._table.join(wanted, F.col(end) == F.col("_node")) for end in "ab")
        return self._first(stack(ends).drop("_node")).drop_duplicates(["a", "b"])

    def _first(self, rows: DataFrame) -> pd.DataFrame:
        if self._graph.counts.edges > MOST_LINKS // 2:
            rows = rows.orderBy(F.desc("ends"), F.xxhash64("a", "b")).limit(MOST_LINKS)
        found = _fetched(rows)
        return found.assign(weight=self.weights(found))


def _fetched(rows: DataFrame) -> pd.DataFrame:
    """In one order and without the last bits of any mean, so that every engine gives the same."""
    found = to_arrow(rows).to_pandas().sort_values(["a", "b"], ignore_index=True)
    numbers = found.select_dtypes("float").columns
    with np.errstate(over="ignore"):
        return found.astype(dict.fromkeys(numbers, "float32")).astype(dict.fromkeys(numbers, float))


def _paid_links(flows: Flows) -> DataFrame:
    """``amount`` is that of an average transfer."""
    src, dst, count = F.col("src"), F.col("dst"), F.col("transfers")
    sums = flows.pairs.groupBy(F.least(src, dst).alias("low"), F.greatest(src, dst).alias("high"))
    links = sums.agg(
        F.sum(count).alias("transfers"),
        F.sum(F.when(src < dst, count).otherwise(0)).alias("upward"),
        F.sum("amount").alias("amount"),
        F.min("first").alias("first"),
        F.max("last").alias("last"),
    )
    upward, period = F.col("upward"), flows.period
    start, length = (period.start, period.length) if period else (0.0, 1.0)
    return links.select(
        F.when(2 * upward >= count, F.col("low")).otherwise(F.col("high")).alias("a"),
        F.when(2 * upward >= count, F.col("high")).otherwise(F.col("low")).alias("b"),
        count.cast("double").alias("transfers"),
        F.when(F.lit(flows.has_amounts), F.col("amount") / count).alias("amount"),
        ((upward > 0) & (upward < count)).cast("double").alias("came_back"),
        ((F.col("last") - F.col("first")) / length).alias("span"),
        (((F.col("first") + F.col("last")) / 2 - start) / length).alias("time"),
    )


def _habits(links: DataFrame) -> DataFrame:
    """By node, what is usual for its links."""
    ends = links.select(F.explode(F.array("a", "b")).alias("node"), "amount", "transfers")
    return ends.groupBy("node").agg(*(F.avg(n).alias(n) for n in ("amount", "transfers")))


def _with_unpaid(paid: DataFrame, edges: DataFrame) -> DataFrame:
    """Adds the links that only a shared item makes."""

    def pair(first: str, second: str) -> list[Column]:
        return [F.least(first, second).alias("a"), F.greatest(first, second).alias("b")]

    unpaid = edges.select(*pair("src", "dst")).join(
        paid.select(*pair("a", "b")), ["a", "b"], "anti"
    )
    return paid.unionByName(unpaid, allowMissingColumns=True)
