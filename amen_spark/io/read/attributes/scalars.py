"""Columns with one number or label per node: their kinds, scales and attribute rows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F

from amen_spark.errors import InputError, flag
from amen_spark.io.read.attributes.bands import banded
from amen_spark.io.read.attributes.outcome import NodeAttributes
from amen_spark.io.read.cells.melting import by_place
from amen_spark.io.read.options import ATTRIBUTE_TYPES
from amen_spark.runtime.frames import count_if
from amen_spark.runtime.patterns import split

_LEAST_ROWS_TO_SUSPECT = 20
_KINDS = ("dropped", *ATTRIBUTE_TYPES)
_WORD_BREAK = r"[^\p{L}\p{M}\p{N}]+"


@dataclass(frozen=True)
class _ColumnReading:
    kind: str = "dropped"
    lowest: float = 0.0
    span: float = 1.0


def add_scalars(
    cells: DataFrame,
    names: Sequence[str],
    wanted: Mapping[str, str | None],
    result: NodeAttributes,
    *,
    has_texts: bool,
) -> None:
    """``names`` has each place's name, and ``wanted`` the type, if given, of those in ``cells``."""
    # In a node table NaN is a missing value, as it is in pandas.
    number, label = F.col("number"), F.col("label")
    cells = cells.withColumn("number", F.nanvl(number, F.lit(None).cast("double")))
    found = cells.groupBy("place").agg(
        (F.count(number) + F.count(label)).alias("values"),
        F.count(label).alias("labels"),
        (F.approx_count_distinct(label) if has_texts else F.lit(0)).alias("distinct"),
        F.min(number).alias("lowest"),
        F.max(number).alias("highest"),
        count_if(~number.isin(0.0, 1.0)).alias("not_binary"),
        count_if(number != F.rint(number)).alias("fractions"),
    )
    profiles = {row["place"]: row for row in found.collect()}
    unique = _nearly_unique(cells, profiles)
    readings = [
        _reading(name, profiles.get(place), wanted[name], place in unique, result)
        if name in wanted
        else _ColumnReading()
        for place, name in enumerate(names)
    ]
    kinds = {reading.kind for reading in readings}
    cells = by_place(
        cells.where(number.isNotNull() | label.isNotNull()),
        name=names,
        kind=[_KINDS.index(reading.kind) for reading in readings],
        lowest=[float(reading.lowest) for reading in readings],
        span=[float(reading.span) for reading in readings],
    )

    def is_of(*wanted: str) -> Column:
        return F.col("kind").isin(*map(_KINDS.index, wanted))

    name = F.col("name")
    if plain := kinds & {"binary", "numeric", "categorical"}:
        scaled = (number - F.col("lowest")) / F.col("span")
        result.add(cells.where(is_of(*plain)), name, scaled, label, is_of("numeric"))
    if several := kinds & {"one-hot", "tokens"}:
        words = F.array_distinct(F.array_remove(split(F.lower(label), _WORD_BREAK), ""))
        items = F.explode(F.when(is_of("tokens"), words).otherwise(F.array(label)))
        rows = cells.where(is_of(*several)).withColumn("item", items)
        result.add(rows, F.concat(name, F.lit("="), "item"))
    if "bins" in kinds:
        counts = [profiles[p]["values"] if r.kind == "bins" else 0 for p, r in enumerate(readings)]
        result.add(banded(cells.where(is_of("bins")), counts), name, category=F.col("band"))


def _nearly_unique(cells: DataFrame, profiles: Mapping[int, Row]) -> set[int]:
    """The places whose labels or whole numbers hardly repeat. Each engine estimates otherwise."""

    def may_be_ids(profile: Row) -> bool:
        if profile["labels"]:
            return profile["distinct"] > profile["values"] / 2
        is_counter = profile["highest"] - profile["lowest"] == profile["values"] - 1
        return not profile["fractions"] and (is_counter or profile["lowest"] > 1e6)

    suspects = [
        place
        for place, profile in profiles.items()
        if profile["values"] >= _LEAST_ROWS_TO_SUSPECT and may_be_ids(profile)
    ]
    if not suspects:
        return set()
    values = cells.where(F.col("place").isin(suspects)).select("place", "number", "label")
    counted = (
        values.dropna(how="all", subset=["number", "label"]).distinct().groupBy("place").count()
    )
    return {place for place, n in counted.collect() if n > 0.85 * profiles[place]["values"]}


def _reading(
    name: str, profile: Row | None, wanted: str | None, is_unique: bool, result: NodeAttributes
) -> _ColumnReading:
    if profile is None or not profile["values"]:
        result.drop(name, "it is empty")
        return _ColumnReading()
    natural = (
        "categorical" if profile["labels"] else "numeric" if profile["not_binary"] else "binary"
    )
    kind = wanted or natural
    if wanted is None:
        _warn_if_id(name, kind, profile, is_unique, result)
    result.readings[name] = kind
    if kind == "list" or (kind == "binary" and profile["not_binary"]):
        holds = "no lists" if kind == "list" else "more than 0, 1, true and false"
        raise InputError(
            f"{result.source}: column {name!r} cannot be {kind}, since it holds {holds}. Give it "
            "another type."
        )
    if kind not in ("numeric", "bins"):
        return _ColumnReading(kind)
    lowest, highest = profile["lowest"], profile["highest"]
    if math.isinf(lowest) or math.isinf(highest):
        raise InputError(
            f"{result.source}: column {name!r} has an infinite value. Correct or remove it."
        )
    if kind == "bins" or (lowest >= 0 and highest <= 1):
        return _ColumnReading(kind)
    if lowest == highest:
        result.drop(name, f"it is {lowest:g} everywhere")
        return _ColumnReading()
    result.readings[name] = f"numeric, scaled from {lowest:g} to {highest:g}"
    result.scales[name] = (lowest, highest - lowest)
    result.numeric += [name] if wanted is None else []
    return _ColumnReading(kind, lowest, highest - lowest)


def _warn_if_id(
    name: str, kind: str, profile: Row, is_unique: bool, result: NodeAttributes
) -> None:
    is_named_id = name.lower() == "id" or name.lower().endswith(("_id", " id", ".id"))
    if is_unique or (kind == "numeric" and is_named_id):
        result.warn(
            f"column {name!r} looks like an id, yet is read as {kind}. "
            f"Consider {flag('attribute-type', f'{name}=ignore')}."
        )
