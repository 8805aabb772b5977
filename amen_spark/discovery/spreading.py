"""Send each task its piece of the graph. The features are dealt out, and the edges follow them."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.discovery.clusters import clusters_of
from amen_spark.discovery.piece import STRUCTURE
from amen_spark.graph.edges import both_directions
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.runtime.frames import cores_of
from amen_spark.runtime.parcels import Blocks, Parcel
from amen_spark.runtime.records import Records
from amen_spark.runtime.workspace import Workspace

# Edge ends and attribute values. These decide the result, so they do not follow the machine.
MOST_ENTRIES = 12_000_000
PIECE_ENTRIES = 2_000_000
_CLUSTERS_PER_PIECE = 8
_LEAST_PER_BLOCK = 20_000


class Pieces(NamedTuple):
    """Parcels of ``edges`` and ``held``, and among how many tasks their candidates are selected."""

    blocks: Blocks
    parcels: DataFrame
    selectors: Blocks


def spread(graph: PreparedGraph, space: Workspace, *, structural: bool) -> Pieces:
    counts = graph.counts
    values = 0 if structural else counts.attribute_values
    held = graph.features.select("node", "feature", "x") if values else None
    if counts.two_m + values > MOST_ENTRIES:
        selectors = Blocks(math.ceil((values + counts.nodes) / PIECE_ENTRIES))
        return Pieces(*_in_parts(graph, held, space), selectors)
    busy = min(2 * cores_of(graph.spark), math.ceil(counts.two_m / _LEAST_PER_BLOCK))
    blocks = Blocks(busy if values else 1)
    parcels = blocks.post(graph.edges, partial(_to_all, blocks))
    if held is not None:
        parcels = parcels.union(blocks.post(held, partial(_by, "feature", "held", blocks)))
    return Pieces(blocks, parcels, Blocks(1))


def with_structure(held: Records, edges: Records, blocks: Blocks, block: int) -> Records:
    """Where every block has the whole graph, one of them also searches its structure."""
    if "src_degree" in edges or block != blocks.of(np.array([STRUCTURE]))[0]:
        return held
    nodes = np.unique(np.concatenate([edges["src"], edges["dst"]]))
    added = {"node": nodes, "feature": np.full(len(nodes), STRUCTURE), "x": np.ones(len(nodes))}
    return Records((name, np.concatenate([held[name], added[name]])) for name in added)


def _to_all(blocks: Blocks, edges: Records) -> Iterator[Parcel]:
    return ((block, "edges", edges) for block in range(blocks.count))


def _by(key: str, subject: str, blocks: Blocks, rows: Records) -> Iterator[Parcel]:
    return ((block, subject, rows.take(places)) for block, places in blocks.split(rows[key]))


def _in_parts(
    graph: PreparedGraph, held: DataFrame | None, space: Workspace
) -> tuple[Blocks, DataFrame]:
    """A feature goes to one task with its holders' edges, or cluster by cluster to several."""
    volume = PIECE_ENTRIES // _CLUSTERS_PER_PIECE
    degrees = graph.nodes.select("node", "degree").where(F.col("degree") > 0)
    ends = both_directions(graph.edges).join(degrees.toDF("neighbor", "dst_degree"), "neighbor")
    # A larger hub is seen only as a neighbor.
    nodes, ends = degrees.where(F.col("degree") <= volume), space.keep(ends)
    with space.stage("Cutting the graph into clusters"):
        nodes = clusters_of(nodes, ends, volume, space)
    structure = nodes.select(
        "node", F.lit(STRUCTURE).cast("long").alias("feature"), F.lit(1.0).alias("x")
    )
    held = (structure if held is None else structure.union(held)).join(nodes, "node")
    features = space.keep(
        held.groupBy("feature").agg(F.count("*").alias("holders"), F.sum("degree").alias("volume"))
    )
    count = max(1, math.ceil((features.agg(F.sum("volume")).collect()[0][0] or 0) / PIECE_ENTRIES))
    part = F.pmod(F.col("cluster"), F.ceil(F.col("volume") / PIECE_ENTRIES))
    place = F.pmod(F.xxhash64("feature") % count + part, F.lit(count))
    held = space.keep(held.join(features, "feature").withColumn("place", place).drop("volume"))
    seats = held.select("place", "node", F.col("degree").alias("src_degree")).distinct()
    edges = ends.join(seats, "node").withColumnsRenamed({"node": "src", "neighbor": "dst"})
    blocks = Blocks(count)
    return blocks, blocks.post(edges, partial(_to_places, "edges")).union(
        blocks.post(held.drop("degree"), partial(_to_places, "held"))
    )


def _to_places(subject: str, rows: Records) -> Iterator[Parcel]:
    place = rows.pop("place")
    order = np.argsort(place, kind="stable")
    places, starts = np.unique(place[order], return_index=True)
    for block, some in zip(places.tolist(), np.split(order, starts[1:]), strict=True):
        yield block, subject, rows.take(some)
