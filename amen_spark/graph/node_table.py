"""From a table with a row per node and a column per attribute, to attribute rows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F
from pyspark.sql import types as T

from amen_spark.errors import InputError, did_you_mean, require_choice
from amen_spark.graph.attributes import ALWAYS_NUMERIC
from amen_spark.runtime.frames import column, count_if

ATTRIBUTE_TYPES = ("binary", "numeric", "categorical", "one-hot", "tokens", "ignore")
_ENTRIES = (
    f"array<struct<attribute: string, value: double, category: string, {ALWAYS_NUMERIC}: boolean>>"
)
_LEAST_ROWS_TO_SUSPECT = 20


@dataclass
class NodeAttributes:
    rows: DataFrame
    readings: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def melt(nodes: DataFrame, id_column: str, types: Mapping[str, str], source: str) -> NodeAttributes:
    """Attribute rows, how each column was read, and what the user should check."""
    schema = {f.name: f.dataType for f in nodes.schema if f.name != id_column}
    for name, wanted in types.items():
        require_choice(f"The type of {name!r}", wanted, ATTRIBUTE_TYPES)
        if name not in schema:
            raise InputError(
                f"{source}: no attribute column {name!r}." + did_you_mean(name, schema)
            )
    scalars = [n for n, t in schema.items() if not _is_collection(t) and types.get(n) != "ignore"]
    found = nodes.agg(F.count("*"), *(_survey(n, schema[n]) for n in scalars)).head(1)[0]
    surveys = dict(zip(scalars, found[1:], strict=True))

    result = NodeAttributes(nodes)
    entries = [F.array().cast(_ENTRIES)]
    for name, data_type in schema.items():
        reader = _ColumnReader(name, data_type, source, result)
        if types.get(name) == "ignore":
            result.readings[name] = "ignored"
        elif name in surveys:
            entries.append(reader.scalar(surveys[name], types.get(name)))
        else:
            entries.append(reader.collection(types.get(name)))
    lists = (F.coalesce(entry.cast(_ENTRIES), entries[0]) for entry in entries)
    result.rows = nodes.select(column(id_column).alias("node"), F.inline(F.concat(*lists)))
    return result


def _is_collection(data_type: T.DataType) -> bool:
    return isinstance(data_type, T.ArrayType | T.MapType | T.StructType | T.UserDefinedType)


def _is_number(data_type: T.DataType) -> bool:
    return isinstance(data_type, T.NumericType | T.BooleanType)


def _as_number(value: Column) -> Column:
    """In a node table NaN is a missing value, as it is in pandas."""
    return F.nanvl(value.cast("double"), F.lit(None).cast("double"))


def _survey(name: str, data_type: T.DataType) -> Column:
    number = _as_number(column(name)) if _is_number(data_type) else F.lit(None).cast("double")
    return F.struct(
        F.count(number if _is_number(data_type) else column(name)).alias("values"),
        F.approx_count_distinct(column(name).cast("string")).alias("distinct"),
        F.min(number).alias("lowest"),
        F.max(number).alias("highest"),
        count_if(~number.isin(0.0, 1.0)).alias("not_binary"),
        count_if(number != F.rint(number)).alias("fractions"),
    )


def _entry(
    name: Column, value: Column | None = None, label: Column | None = None, numeric: bool = False
) -> Column:
    parts = (name, F.lit(None) if value is None else value, F.lit(None) if label is None else label)
    return F.struct(parts[0], parts[1].cast("double"), parts[2].cast("string"), F.lit(numeric))


@dataclass
class _ColumnReader:
    name: str
    data_type: T.DataType
    source: str
    result: NodeAttributes

    def scalar(self, survey: Row, wanted: str | None) -> Column:
        value, name = column(self.name), F.lit(self.name)
        if not survey["values"]:
            return self._dropped("it is empty")
        kind = wanted or self._natural_kind(survey)
        if kind is None:
            return self._dropped(f"it holds {self.data_type.simpleString()} values")
        if wanted is None:
            self._warn_if_id(kind, survey)
        self.result.readings[self.name] = kind
        if _is_number(self.data_type):
            value = F.when(_as_number(value).isNotNull(), value)
        if kind == "tokens":
            words = F.split(F.lower(value.cast("string")), r"[^\p{L}\p{M}\p{N}]+")
            return self._members(F.array_remove(words, ""))
        if kind == "one-hot":
            return self._members(F.array(value))
        if kind == "categorical":
            return F.when(value.isNotNull(), F.array(_entry(name, label=value)))
        if not _is_number(self.data_type) or (kind == "binary" and survey["not_binary"]):
            expected = "0, 1, true and false" if kind == "binary" else "numbers"
            raise InputError(
                f"{self.source}: column {self.name!r} cannot be {kind}, since it holds more than "
                f"{expected}. Give it another type."
            )
        number = value.cast("double")
        if kind == "binary":
            return F.when(value.isNotNull(), F.array(_entry(name, number)))
        return self._scaled(number, survey["lowest"], survey["highest"])

    def _natural_kind(self, survey: Row) -> str | None:
        if _is_number(self.data_type):
            return "numeric" if survey["not_binary"] else "binary"
        is_text = isinstance(self.data_type, T.StringType | T.VarcharType | T.CharType)
        return "categorical" if is_text else None

    def _scaled(self, number: Column, lowest: float, highest: float) -> Column:
        if math.isinf(lowest) or math.isinf(highest):
            raise InputError(
                f"{self.source}: column {self.name!r} has an infinite value. Correct or remove it."
            )
        if lowest < 0 or highest > 1:
            if lowest == highest:
                return self._dropped(f"it is {lowest:g} everywhere")
            number = (number - lowest) / (highest - lowest)
            self.result.readings[self.name] = f"numeric, scaled from {lowest:g} to {highest:g}"
        return F.when(number.isNotNull(), F.array(_entry(F.lit(self.name), number, numeric=True)))

    def _warn_if_id(self, kind: str, survey: Row) -> None:
        values = survey["values"]
        is_unique = values >= _LEAST_ROWS_TO_SUSPECT and survey["distinct"] > 0.85 * values
        is_named_id = self.name.lower() == "id" or self.name.lower().endswith(("_id", " id", ".id"))
        if kind == "numeric":
            is_counter = survey["highest"] - survey["lowest"] == values - 1
            is_unique = (
                is_unique and not survey["fractions"] and (is_counter or survey["lowest"] > 1e6)
            )
        if is_unique or (kind == "numeric" and is_named_id):
            self.result.warnings.append(
                f"{self.source}: column {self.name!r} looks like an id, yet is read as {kind}. "
                f"Consider --attribute-type {self.name}=ignore."
            )

    def _dropped(self, why: str) -> Column:
        self.result.readings[self.name] = f"dropped: {why}"
        self.result.warnings.append(f"{self.source}: column {self.name!r} is dropped: {why}.")
        return F.lit(None)

    def _named(self, part: Column) -> Column:
        return F.concat(F.lit(f"{self.name}="), part.cast("string"))

    def _members(self, items: Column) -> Column:
        distinct = F.array_distinct(F.filter(items, lambda item: item.isNotNull()))
        return F.transform(distinct, lambda item: _entry(self._named(item)))

    def collection(self, wanted: str | None) -> Column:
        if wanted not in (None, "binary", "one-hot"):
            raise InputError(
                f"{self.source}: column {self.name!r} is a set of attributes, so its type can be "
                f"binary or ignore, not {wanted}."
            )
        self.result.readings[self.name] = "a set of sparse attributes"
        value, data_type = column(self.name), self.data_type
        item_type: T.DataType = T.DoubleType()
        if isinstance(data_type, T.UserDefinedType):
            if type(data_type).__name__ != "VectorUDT":
                return self._dropped("it is not a vector")
            parts = F.unwrap_udt(value)
            places = F.coalesce(parts["indices"], _places(parts["values"]))
            pairs = F.map_from_arrays(places, parts["values"])
        elif isinstance(data_type, T.ArrayType):
            if _is_collection(data_type.elementType):
                return self._dropped("it is nested")
            if not isinstance(data_type.elementType, T.FloatType | T.DoubleType):
                return self._members(value)
            pairs = F.map_from_arrays(_places(value), value)
        elif isinstance(data_type, T.MapType):
            pairs, item_type = value, data_type.valueType
        else:
            assert isinstance(data_type, T.StructType)
            # JSON objects arrive as structs.
            if not all(_is_number(f.dataType) for f in data_type):
                item_type = T.StringType()
            items = ((F.lit(key), value[key].cast(item_type)) for key in data_type.names)
            pairs = F.create_map(*(part for item in items for part in item))
        if _is_collection(item_type):
            return self._dropped("it is nested")
        return self._keyed(pairs, _is_number(item_type), only_presence=wanted is not None)

    def _keyed(self, pairs: Column, are_numbers: bool, *, only_presence: bool) -> Column:
        def entry(pair: Column) -> Column:
            name = self._named(pair["key"])
            if only_presence:
                return _entry(name)
            return _entry(name, pair["value"]) if are_numbers else _entry(name, label=pair["value"])

        def is_given(_: Column, value: Column) -> Column:
            return _as_number(value) != 0 if are_numbers else value.isNotNull()

        return F.transform(F.map_entries(F.map_filter(pairs, is_given)), entry)


def _places(items: Column) -> Column:
    return F.transform(items, lambda _, place: place)
