"""Findings: the top of a ranking with its near-copies folded, and its tiny rows left out."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from amen_spark.graph.prepared import PreparedGraph
from amen_spark.measures.risk.learning import REVIEWED
from amen_spark.ranking.criterion import Criterion
from amen_spark.ranking.folding import Folder
from amen_spark.ranking.ordering import rounded
from amen_spark.runtime.frames import count_if, from_pandas, to_arrow

LEAST_MEMBERS = 4
# How far down the driver looks: rows, and their members.
MOST_ROWS, MOST_MEMBERSHIPS = 50_000, 5_000_000


@dataclass
class Finding:
    """``alike`` has the ids of the rows folded into it, above where the folding stopped."""

    row: Row
    alike: list[Any] = field(default_factory=list)


@dataclass
class Findings:
    """``tiny`` and ``reviewed`` count the rows of those sorts that rank among or above them."""

    listed: list[Finding]
    tiny: int = 0
    reviewed: int = 0

    @property
    def footnote(self) -> str | None:
        counts = {
            f"with fewer than {LEAST_MEMBERS} members": self.tiny,
            "already reviewed": self.reviewed,
        }
        left_out = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        return (
            f"Not listed, though they rank as high: {left_out}. --rows shows all."
            if left_out
            else None
        )


def find_top(
    ranking: DataFrame, criterion: Criterion | None, graph: PreparedGraph | None, count: int
) -> Findings:
    """The first ``count``; without a criterion, by rank. Without the graph, none is folded."""
    key = criterion.key if criterion else F.col("rank").cast("double")
    rows = ranking.withColumn("_key", rounded(key)).dropna(subset="_key")
    folded = partial(_folded, graph, count, criterion.least_part if criterion else 0)
    is_reviewed = F.lit(False)
    if "risk_reason" in rows.columns:
        is_reviewed = F.col("risk_reason").isin(*REVIEWED.values())
    is_tiny = F.col("size") < LEAST_MEMBERS
    listed = folded(rows.where(~is_reviewed & ~is_tiny)) if count > 0 else []
    if not listed and count > 0:
        is_tiny, listed = F.lit(False), folded(rows.where(~is_reviewed))
    above = (
        rows.where(F.col("_key") <= listed[-1].row["_key"]) if len(listed) == count > 0 else rows
    )
    tiny, reviewed = above.agg(count_if(is_tiny & ~is_reviewed), count_if(is_reviewed)).head(1)[0]
    return Findings(listed, tiny, reviewed)


def _folded(
    graph: PreparedGraph | None, count: int, least_part: int, rows: DataFrame
) -> list[Finding]:
    """Look further down, in steps, until one finding more than is wanted has turned up."""
    ordered = rows.orderBy("_key", F.desc("size"), "neighborhood")
    if graph is None:
        return [Finding(row) for row in ordered.head(count)]
    found: list[Finding] = []
    folder, depth, seen = Folder(least_part), min(MOST_ROWS, 100 + 5 * count), 0
    while True:
        head = ordered.head(depth)
        members = _members(graph, head[seen:])
        for row in head[seen:]:
            place = folder.place(members[row["neighborhood"]], row["_key"])
            if place is not None:
                found[place].alike.append(row["neighborhood"])
            elif len(found) == count:
                return found
            else:
                found.append(Finding(row))
        if len(head) < depth or depth == MOST_ROWS:
            return found
        seen, depth = depth, min(MOST_ROWS, 8 * depth)


def _members(graph: PreparedGraph, rows: list[Row]) -> dict[Any, np.ndarray]:
    """By id. Rows past the driver's limit get none, and so are never folded."""
    sizes = np.cumsum([row["size"] for row in rows])
    ids = [
        str(row["neighborhood"])
        for row, n in zip(rows, sizes, strict=True)
        if n <= MOST_MEMBERSHIPS
    ]
    members: dict[Any, np.ndarray] = defaultdict(lambda: np.zeros(0, np.int64))
    by_text = {str(row["neighborhood"]): row["neighborhood"] for row in rows}
    if ids and (whole := graph.in_memory):
        places = pc.index_in(pa.array(ids), whole.neighborhoods.cast(pa.string()).combine_chunks())
        offsets, nodes = whole.members.indptr, whole.members.indices
        for name, place in zip(ids, places.to_pylist(), strict=True):
            if place is not None:
                members[by_text[name]] = nodes[offsets[place] : offsets[place + 1]]
    elif ids:
        chosen = with_ids(graph.neighborhoods, ids).select("c", "neighborhood")
        pairs = to_arrow(graph.members.join(F.broadcast(chosen), "c").drop("c")).to_pandas()
        for name, keys in pairs.groupby("neighborhood")["node"]:
            members[by_text[str(name)]] = keys.to_numpy()
    return members


def with_ids(table: DataFrame, ids: list[str]) -> DataFrame:
    """The rows whose ``neighborhood`` is one of these, as text."""
    wanted = from_pandas(table.sparkSession, pd.DataFrame({"_id": ids}))
    return table.join(
        F.broadcast(wanted), F.col("neighborhood").cast("string") == F.col("_id"), "semi"
    )


def with_folding(ranking: DataFrame, findings: Findings) -> DataFrame:
    """Add ``finding``, the number of the one that a row is or is in; and ``folded_into``."""
    rows = [
        (
            str(name),
            number,
            None if name == finding.row["neighborhood"] else str(finding.row["neighborhood"]),
        )
        for number, finding in enumerate(findings.listed, 1)
        for name in (finding.row["neighborhood"], *finding.alike)
    ]
    folding = ranking.sparkSession.createDataFrame(rows, "_id string, finding long, _into string")
    is_same = F.col("neighborhood").cast("string") == F.col("_id")
    into = F.col("_into").cast(ranking.schema["neighborhood"].dataType).alias("folded_into")
    return ranking.join(F.broadcast(folding), is_same, "left").select(
        *ranking.columns, "finding", into
    )


def display_names(names: DataFrame | None, findings: Findings) -> dict[str, str]:
    """By id, for findings that are egonets."""
    if names is None or not findings.listed:
        return {}
    ids = [str(finding.row["neighborhood"]) for finding in findings.listed]
    rows = with_ids(names.withColumnRenamed("node", "neighborhood").dropna(), ids)
    named = rows.groupBy("neighborhood").agg(F.min("name")).collect()
    return {str(node): name for node, name in named if name != str(node)}
