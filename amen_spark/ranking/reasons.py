"""Why a row ranks where it does, in plain words."""

from pyspark.sql import Row

from amen_spark.measures.registry import named
from amen_spark.ranking.criterion import Criterion

# Below this, the boundary has cost an attribute nearly all that it can.
_LEAKY = -0.5


def reason_for(row: Row, criterion: Criterion) -> str:
    measure, is_usual_end = criterion.measure, str(criterion) == criterion.measure
    given = row.asDict().get(f"{measure}_reason")
    if given and is_usual_end:
        return given
    edges = f"{row['internal_edges']:,} edges inside, {row['boundary_edges']:,} out"
    if measure != "normality":
        words = [m.words[criterion.end == "high"] for m in named([measure])] or [
            "unlike known frauds"
        ]
        return f"{words[0]}: {edges}"
    best = row["focus"][0] if row["focus"] else None
    if best is None:
        return f"no member has a weighted attribute: {edges}"
    name = f"\u201c{best['attribute']}\u201d"
    if row["normality"] > 0:
        more = f" and {len(row['focus']) - 1} more" if len(row["focus"]) > 1 else ""
        return f"held together by {name}{more}: {edges}"
    if best["external"] <= -1:
        return f"no two linked members have anything in common: {edges}"
    if best["external"] < _LEAKY:
        return f"not even {name} sets it apart from outsiders: {edges}"
    return f"loosely held together, at best by {name}: {edges}"
