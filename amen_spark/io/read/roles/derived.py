"""Columns that ``--column`` makes: of a nested field, ``actor.id``, or of several, ``A+B``."""

from dataclasses import replace

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql import types as T

from amen_spark.errors import InputError
from amen_spark.io.read.cells.melting import unpacked
from amen_spark.io.read.column_names import listed, named_column
from amen_spark.io.read.options import ReadOptions, Table
from amen_spark.io.read.rows.validation import with_whole_ids
from amen_spark.runtime.frames import column
from amen_spark.runtime.patterns import matches


def with_derived_columns(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """An id of several parts has colons between them, and is missing if one of them is."""
    columns = dict(options.columns)
    for role, given in options.columns.items():
        for name in [given] if table.has_column(given) else map(str.strip, given.split("+")):
            table = _with_nested(table, name)
        if "+" not in given or table.has_column(given):
            continue
        parts = parts_of(table, given)
        table, columns[role] = unpacked(table, parts), "+".join(parts)
        table.require_readable(parts)
        table.hints.joined += parts
        if role == "amount":
            continue
        table = with_whole_ids(table, parts)
        joined = _moment(table, parts) if role == "time" else _joined_id(parts, options)
        table = replace(table, frame=table.frame.withColumn(columns[role], joined))
    return table, replace(options, columns=columns)


def parts_of(table: Table, given: str) -> list[str]:
    """The columns that a name stands for."""
    parts = [given] if table.has_column(given) else map(str.strip, given.split("+"))
    return [str(named_column(table.columns, table.aliases.get(p, p), table.source)) for p in parts]


def _joined_id(parts: list[str], options: ReadOptions) -> Column:
    texts = [column(part).cast("string") for part in parts]
    texts = [F.when(~text.isin("", *options.missing_ids), text) for text in texts]
    return F.concat(*[piece for text in texts for piece in (F.lit(":"), text)][1:])


def _moment(table: Table, parts: list[str]) -> Column:
    """A date and a time of day, in either order, and then perhaps a zone."""
    if len(parts) > 3:
        raise InputError(f"{table.source}: a time has at most three columns: date, time and zone.")

    def as_text(name: str) -> Column:
        is_day = isinstance(table.frame.schema[name].dataType, T.TimestampType | T.TimestampNTZType)
        return (column(name).cast("date") if is_day else column(name)).cast("string")

    first, second, *zone = map(as_text, parts)
    is_reversed = F.coalesce(matches(first, r"^\d{1,2}:\d\d"), F.lit(False))
    day = F.when(is_reversed, second).otherwise(first)
    clock = F.when(is_reversed, first).otherwise(second)
    return F.when(
        day.isNotNull(), F.concat_ws(" ", day, F.nvl2(clock, F.concat_ws(" ", clock, *zone), clock))
    )


def _with_nested(table: Table, name: str) -> Table:
    top, *path = name.split(".")
    if table.has_column(name) or not path or not table.has_column(top):
        return table
    top = str(named_column(table.columns, top, table.source))
    value, data_type = (
        column(top),
        table.frame.schema[top].dataType if top in table.frame.columns else None,
    )
    for key in path:
        if isinstance(data_type, T.MapType):
            value, data_type = F.try_element_at(value, F.lit(key)), data_type.valueType
        elif isinstance(data_type, T.StructType):
            found = [field for field in data_type if field.name.lower() == key.lower()]
            if not found:
                raise InputError(
                    f"{table.source}: column {top!r} has no field {key!r}, only "
                    f"{listed(data_type.names)}. Name one of those."
                )
            value, data_type = value.getField(found[0].name), found[0].dataType
        else:
            return table
    table.hints.joined.append(top)
    return replace(table, frame=table.frame.withColumn(name, value))
