"""A table's cells as rows, so that no query grows with the number of its columns."""

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.io.read.options import CELLS, Table

SPACES = " \t\n\x0b\f\r\u00a0\ufeff"


def cells_of(
    table: Table, id_column: str | None, places: dict[str, int], as_type: str = "string"
) -> DataFrame:
    """``node``, ``place`` and ``cell``, for each value that the named columns have."""
    columns = table.frame.columns
    # By position, so that no name of the user's is ever parsed.
    position = {name: f"c{number}" for number, name in enumerate(columns)}
    frame = table.frame.toDF(*position.values())
    packed = table.packed if as_type == "string" and CELLS in columns else []
    loose = sorted(set(places) - set(packed), key=places.__getitem__)
    parts = [position[CELLS]] if packed else []
    if loose or not parts:
        values = (f"CAST({position[name]} AS {as_type})" for name in loose)
        parts.append(f"CAST(array({', '.join(values)}) AS array<{as_type}>)")
    node = F.col(position[id_column]) if id_column else F.lit(0)
    rows = frame.select(node.alias("node"), F.posexplode(F.expr(f"concat({', '.join(parts)})")))
    place = by_place([places.get(name, -1) for name in [*packed, *loose]], "int", "pos")
    cell = F.nullif(F.btrim("col", F.lit(SPACES)), F.lit("")) if packed else F.col("col")
    rows = rows.select("node", place.alias("place"), cell.alias("cell"))
    return rows.where((F.col("place") >= 0) & F.col("cell").isNotNull())


def by_place(values: Sequence[object], as_type: str, place: str = "place") -> Column:
    """The value at a row's place, from one constant array however long."""
    joined = F.lit("\0".join(map(str, values or [0])))
    return F.get(F.split(joined, "\0").cast(f"array<{as_type}>"), F.col(place))
