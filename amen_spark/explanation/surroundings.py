"""Fetch a few neighborhoods with their boundaries, and nothing else of the graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.explanation.timelines import Timeline, timelines_of
from amen_spark.graph.edges import both_directions
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.runtime.frames import to_arrow
from amen_spark.runtime.workspace import Workspace

# Edges at members, over all the neighborhoods of one call, that are brought to the driver.
MOST_EDGES = 2_000_000
MOST_VALUES = 20_000_000
_ITEMS_LISTED = 20
_SAMPLED_MEMBERS = 150
_SAMPLED_EDGES_PER_MEMBER = 60


@dataclass(frozen=True)
class Surroundings:
    """
    Attributes:
        members: the members' keys; a sample of them unless ``is_whole``.
        edges: ``node`` (a member), ``neighbor``, and whether that is ``inside``. If they
            are transfers, also what the member ``sent`` and ``received``, and in how many.
        nodes: by key, the ``id``, ``name``, ``degree`` and ``is_bare`` of all those.
        values: ``node``, ``attribute``, ``feature``, ``x`` and the attribute's ``name``.
        items: those that link most members: ``item``, ``members``, and all its ``nodes``.
    """

    neighborhood: Any
    is_whole: bool
    members: pd.Index
    edges: pd.DataFrame
    nodes: pd.DataFrame
    values: pd.DataFrame
    items: pd.DataFrame | None = None
    timeline: Timeline | None = None
    has_amounts: bool = False


def fetch(
    graph: PreparedGraph,
    wanted: Sequence[Any],
    names: DataFrame | None,
    workspace: Workspace,
    *,
    may_sample: bool = False,
) -> list[Surroundings]:
    """In the order asked. Over the limit, the largest are sampled, or else the call is refused."""
    texts = list(dict.fromkeys(map(str, wanted)))
    chosen = graph.neighborhoods.where(F.col("neighborhood").cast("string").isin(texts))
    degrees = graph.nodes.select("node", "degree")
    members = workspace.keep(graph.members.join(F.broadcast(chosen), "c").join(degrees, "node"))
    sizes = members.groupBy("c", "neighborhood").agg(F.sum(F.col("degree") + 1).alias("work"))
    found = {str(row["neighborhood"]): row for row in sizes.orderBy("work").collect()}
    if missing := [text for text in texts if text not in found]:
        kind = "egonet: no node with an edge is" if graph.are_egonets else "neighborhood"
        sized = " within the size range" if graph.counts.filtered_neighborhoods else ""
        raise InputError(f"No {kind} called {missing[0]!r}{sized}. Use an id from the ranking.")
    whole, total = [], 0
    for row in found.values():
        total += row["work"]
        if total <= MOST_EDGES:
            whole.append(row["c"])
        elif not may_sample:
            raise InputError(
                f"With {row['neighborhood']!r} the members have over {MOST_EDGES:,} edges, "
                "too many to list. Explain fewer or smaller ones, or see a sample in the report."
            )

    is_whole = F.col("c").isin(whole)

    def is_drawn(name: str, wanted: int, among: str) -> Any:
        return is_whole | (F.pmod(F.xxhash64(name), F.greatest(F.col(among), F.lit(1))) < wanted)

    drawn = members.where(is_drawn("node", _SAMPLED_MEMBERS, "size"))
    inside = members.select("c", F.col("node").alias("neighbor"), F.lit(True).alias("inside"))
    edges = workspace.keep(
        both_directions(graph.edges)
        .join(F.broadcast(drawn.select("c", "node", "degree")), "node")
        .where(is_drawn("neighbor", _SAMPLED_EDGES_PER_MEMBER, "degree"))
        .join(inside, ["c", "neighbor"], "left")
        .select("c", "node", "neighbor", F.col("inside").isNotNull().alias("inside"))
    )
    near = F.broadcast(drawn.select("node").union(edges.select("neighbor")).distinct())
    nodes = graph.nodes.join(near, "node")
    if names is None:
        nodes = nodes.withColumn("name", F.lit(None).cast("string"))
    else:
        shown = names.groupBy(F.col("node").cast("string").alias("text")).agg(
            F.min("name").alias("name")
        )
        nodes = nodes.join(shown, F.col("id").cast("string") == F.col("text"), "left").drop("text")
    candidates = graph.features.join(F.broadcast(drawn.select("node")), "node", "semi").select(
        "attribute"
    )
    values = workspace.keep(
        graph.features.drop("category").join(near, "node").join(candidates, "attribute", "semi")
    )
    if values.count() > MOST_VALUES:
        raise InputError(
            f"These neighborhoods and their boundaries hold over {MOST_VALUES:,} attribute values. "
            "Ask for fewer neighborhoods."
        )

    flows = graph.flows
    timelines = timelines_of(flows, members, are_egonets=graph.are_egonets) if flows else {}
    drawn_rows, edge_rows, node_rows, value_rows = (
        to_arrow(frame).to_pandas()
        for frame in (
            drawn.select("c", "node"),
            edges.join(flows.each_way, ["node", "neighbor"], "left") if flows else edges,
            nodes,
            values.join(graph.names, "attribute"),
        )
    )
    node_rows = node_rows.set_index("node").sort_index()
    items = None if graph.items is None else _linking_items(members, graph.items)
    results = []
    for row in (found[text] for text in texts):
        own = pd.Index(drawn_rows.loc[drawn_rows["c"] == row["c"], "node"]).sort_values()
        links = edge_rows[edge_rows["c"] == row["c"]].sort_values(["node", "neighbor"])
        keys = own.union(pd.Index(links["neighbor"].unique())).sort_values()
        held = value_rows[value_rows["node"].isin(keys)]
        shared = None if items is None else items[items["c"] == row["c"]].drop(columns="c")
        results.append(
            Surroundings(
                row["neighborhood"],
                row["c"] in whole,
                own,
                links,
                node_rows.loc[keys],
                held,
                shared,
                timelines.get(row["c"]),
                bool(flows and flows.has_amounts),
            )
        )
    return results


def _linking_items(members: DataFrame, items: DataFrame) -> pd.DataFrame:
    counted = (
        members.join(items, "node").groupBy("c", "item", "nodes").agg(F.count("*").alias("members"))
    )
    place = F.row_number().over(Window.partitionBy("c").orderBy(F.desc("members"), "nodes", "item"))
    first = counted.where(F.col("members") > 1).withColumn("place", place)
    rows = to_arrow(first.where(F.col("place") <= _ITEMS_LISTED)).sort_by("place").to_pandas()
    return rows[["c", "item", "members", "nodes"]]
