"""Match a few ids that a user wrote elsewhere, as in labels, to the graph's spelling of them."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from pyspark.sql import functions as F

from amen_spark.graph import spelling
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.runtime.frames import from_pandas, to_arrow
from amen_spark.runtime.workspace import Workspace

_MOST_MATCHES = 200_000


class Respelled(NamedTuple):
    """By the id as it was written: those that are the same, and those that only look so."""

    same: dict[str, str]
    alike: dict[str, str]


def respelled(graph: PreparedGraph, unknown: Sequence[str], space: Workspace) -> Respelled:
    """Of ids that name no neighborhood as they stand. One that is like several matches none."""
    mode = graph.spellings.mode
    if not len(unknown) or mode == spelling.EXACT:
        return Respelled({}, {})
    asked = from_pandas(graph.spark, pd.DataFrame({"text": list(unknown)}))
    asked = spelling.with_key(asked, space, has_unusual=not all(map(str.isascii, unknown)))
    own = graph.neighborhoods.select(F.col("neighborhood").cast("string").alias("text"))
    own = spelling.with_key(own, space, has_unusual=graph.spellings.has_unusual)
    pairs = own.toDF("own", "key").join(F.broadcast(asked), "key")
    is_same = spelling.is_address(F.col("text")) | F.lit(mode == spelling.LOOSE)
    rows = to_arrow(pairs.select("text", "own", is_same.alias("is_same")).limit(_MOST_MATCHES))
    found = rows.to_pandas().drop_duplicates("text", keep=False).sort_values("text")
    same, alike = (found[found["is_same"] == wanted] for wanted in (True, False))
    return Respelled(*(dict(zip(t["text"], t["own"], strict=True)) for t in (same, alike)))
