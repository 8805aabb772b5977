"""How many of a neighborhood's members have its best attribute, and how many of all nodes do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Row
from pyspark.sql import functions as F

from amen_spark.graph.arrays import CollectedGraph
from amen_spark.graph.ids import KIND_BITS
from amen_spark.graph.kinds import Kind
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.runtime.frames import count_if, from_pandas

_MOST_BROADCAST_MEMBERS = 100_000


class Holders(NamedTuple):
    """Of a categorical attribute, those of the label that most members have; then most nodes.

    Attributes:
        values: how many features the members have in all, of any attribute.
        shared: how many different ones two members or more have.
    """

    kind: Kind
    members: int
    nodes: int
    values: int
    shared: int


def holders_of_best(graph: PreparedGraph, rows: Sequence[Row]) -> dict[str, Holders]:
    """By id as text, for the rows that have a focus."""
    best = {str(row["neighborhood"]): row["focus"][0]["attribute"] for row in rows if row["focus"]}
    if not best:
        return {}
    if graph.in_memory:
        return _in_arrays(graph.in_memory, best)
    return _in_tables(graph, best, memberships=sum(row["size"] for row in rows))


def _in_arrays(whole: CollectedGraph, best: dict[str, str]) -> dict[str, Holders]:
    def places(wanted: Sequence[str], among: pa.ChunkedArray) -> list[int | None]:
        return pc.index_in(pa.array(wanted), among.cast(pa.string()).combine_chunks()).to_pylist()

    graph, found = whole.graph, {}
    everywhere = np.bincount(graph.x.indices, minlength=len(graph.attribute))
    pairs = zip(
        places([*best], whole.neighborhoods), places([*best.values()], whole.names), strict=True
    )
    for name, (row, attribute) in zip(best, pairs, strict=True):
        if row is None or attribute is None:
            continue
        held = graph.x[whole.members[[row]].indices].indices
        features, counts = np.unique(held[graph.attribute[held] == attribute], return_counts=True)
        if len(features):
            members, nodes = max(zip(counts.tolist(), everywhere[features].tolist(), strict=True))
            shared = int((np.unique(held, return_counts=True)[1] > 1).sum())
            found[name] = Holders(Kind(graph.kind[attribute]), members, nodes, len(held), shared)
    return found


def _in_tables(graph: PreparedGraph, best: dict[str, str], memberships: int) -> dict[str, Holders]:
    wanted = F.broadcast(
        from_pandas(graph.spark, pd.DataFrame(best.items(), columns=["id", "name"]))
    )
    ids = graph.neighborhoods.select("c", F.col("neighborhood").cast("string").alias("id"))
    chosen = F.broadcast(ids.join(wanted, "id").join(graph.names, "name"))
    best_ones = F.broadcast(chosen.select("attribute").distinct())
    anywhere = graph.features.join(best_ones, "attribute").groupBy("feature")
    members = graph.members.join(chosen.withColumnRenamed("attribute", "best"), "c")
    if memberships <= _MOST_BROADCAST_MEMBERS:
        members = F.broadcast(members)  # So that the graph's features are not shuffled.
    counted = members.join(graph.features, "node").groupBy("id", "best", "attribute", "feature")
    both = counted.agg(F.count("*").alias("members")).join(
        anywhere.agg(F.count("*").alias("nodes")), "feature", "left"
    )
    rows = both.groupBy("id", "best").agg(
        F.max(F.when(F.col("attribute") == F.col("best"), F.struct("members", "nodes"))),
        F.sum("members"),
        count_if(F.col("members") > 1),
    )
    return {
        name: Holders(Kind(key & KIND_BITS), *most, *totals)
        for name, key, most, *totals in rows.collect()
        if most
    }
