"""From a table as it was read, to a canonical one."""

from dataclasses import dataclass, field, replace
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from amen_spark.errors import InputError
from amen_spark.graph.ids import id_type
from amen_spark.graph.node_table import melt
from amen_spark.io.read.columns import find_column, listed, named_column, require_column
from amen_spark.io.read.options import FAULT, ReadOptions, Table
from amen_spark.io.read.validation import user_columns, validated
from amen_spark.io.read.values import is_not_number, present, typed_columns
from amen_spark.runtime.frames import column

_READ_AS_TEXT = ("categorical", "one-hot", "tokens", "ignore")


@dataclass
class Reading:
    """How the input was understood."""

    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def record(self, name: str, table: Table, roles: dict[str, str]) -> None:
        self.tables[name] = {"source": table.source, "columns": roles} | table.facts
        if skipped := table.facts.get("malformed_rows"):
            self.warnings.append(f"{table.source}: {skipped:,} malformed row(s) were skipped.")
        if paths := table.facts.get("passed_over"):
            more = f" and {len(paths) - 3} more" if len(paths) > 3 else ""
            self.warnings.append(
                f"{table.source}: {', '.join(paths[:3])}{more} not read. Spark passes over empty "
                "files and names that start with _ or a dot; rename what is meant."
            )
        if words := table.facts.get("read_as_missing"):
            self.warnings.append(
                f"{table.source}: {words:,} value(s) such as NA were read as missing "
                "(--read na= keeps them)."
            )

    def ignore_others(self, table: Table, roles: dict[str, str], why: str = "") -> None:
        if others := [name for name in user_columns(table) if name not in roles.values()]:
            self.warnings.append(f"{table.source}: column(s) {listed(others)} ignored{why}.")


@dataclass
class NodeTable:
    ids: DataFrame
    attributes: DataFrame
    neighborhoods: DataFrame | None
    names: DataFrame | None


def _pair(table: Table, first: str, second: str, options: ReadOptions) -> dict[str, str]:
    """Two roles by name; by position where there is no header, or nothing else it could mean."""
    columns, named = user_columns(table), dict(options.columns)
    if len(columns) < 2:
        raise InputError(
            f"{table.source}: found only the column {listed(columns)}, and need {first} and "
            f"{second}. Check the file, or say {options.flag('delimiter=CHARACTER')}."
        )
    found = {role: find_column(columns, role, named, table.source) for role in (first, second)}
    missing = [role for role, name in found.items() if name is None]
    # Only an edge means the same either way round.
    is_settled = len(columns) == 2 and table.is_text and (len(missing) == 1 or first == "src")
    if missing and (not table.has_header or is_settled):
        free = (name for name in columns if name not in found.values())
        named |= {role: next(free) for role in missing}
    roles = {role: require_column(columns, role, named, table.source) for role in found}
    if roles[first] == roles[second]:
        raise InputError(f"{table.source}: {first} and {second} are both column {roles[first]!r}.")
    return roles


def _select(table: Table, **columns: str) -> DataFrame:
    frame = table.frame.select(*(column(name).alias(role) for role, name in columns.items()))
    for role in columns:
        id_type(frame, role, table.source)
    return frame


def edges_of(table: Table, options: ReadOptions, reading: Reading) -> DataFrame:
    roles = _pair(table, "src", "dst", options)
    reading.ignore_others(table, roles, "; edges have no weights here")
    table = validated(table, list(roles.values()), options)
    reading.record("edges", table, roles)
    return _select(table, **roles)


def is_node_table(table: Table, options: ReadOptions) -> bool:
    """It has a header, and no column of attribute names."""
    names = user_columns(table)
    return table.has_header and not find_column(names, "attribute", options.columns, table.source)


def attributes_of(table: Table, options: ReadOptions, reading: Reading) -> DataFrame:
    roles = _pair(table, "node", "attribute", options)
    columns = user_columns(table)
    if not table.has_header and len(columns) > 2 and not {"value", "category"} & {*options.columns}:
        raise InputError(
            f"{table.source}: there is no header to say what the third column is. Say "
            "--column value=3, --column category=3, or --column value=none to ignore it."
        )
    for role in ("value", "category"):
        if name := find_column(columns, role, options.columns, table.source):
            roles[role] = name
    reading.ignore_others(table, roles)
    faults = []
    if table.is_text and "value" in roles:
        reason = "its value is not a number (labels go in a column named category)"
        faults.append((is_not_number(present(roles["value"], options)), reason))
    if table.is_text:
        faults.append((column(roles["attribute"]).isNull(), "its attribute is missing"))
    table = validated(table, [roles["node"]], options, faults)
    values = {role: column(name) for role, name in roles.items()}
    if table.is_text and "value" in roles:
        name = roles["value"]
        values["value"] = typed_columns(table, [name], options, numbers=[name])[name].cast("double")
    if table.is_text and "category" in roles:
        values["category"] = present(roles["category"], options)
    reading.record("attributes", table, roles)
    _select(table, node=roles["node"], attribute=roles["attribute"])
    return table.frame.select(*(value.alias(role) for role, value in values.items()))


def attribute_names_of(table: Table, options: ReadOptions, reading: Reading) -> DataFrame:
    """``attribute`` and its ``name``, from the first two columns."""
    columns = user_columns(table)
    if len(columns) < 2:
        raise InputError(f"{table.source}: expected two columns, an attribute and its name.")
    roles = {"attribute": columns[0], "name": columns[1]}
    table = validated(table, columns[:2], options)
    reading.record("attribute-names", table, roles)
    return table.frame.select(*(column(n).cast("string").alias(role) for role, n in roles.items()))


def neighborhoods_of(table: Table, options: ReadOptions, reading: Reading) -> DataFrame:
    if not table.has_header and not {"neighborhood", "member"} & {*options.columns}:
        raise InputError(
            f"{table.source}: there is no header to say what the columns are. Say --column "
            f"neighborhood=1 or neighborhood=2, or {options.flag('format=cmty')} for a line of "
            "members per neighborhood."
        )
    arrays = [f.name for f in table.frame.schema if isinstance(f.dataType, T.ArrayType)]
    if len(arrays) == 1 and "member" not in options.columns:
        named = {**options.columns, "member": arrays[0]}
        names = [name for name in user_columns(table) if name != arrays[0]]
        if not find_column(names, "neighborhood", named, table.source):
            usual = [n for n in names if n.lower() in ("id", "name")] or names
            named |= {"neighborhood": usual[0]} if len(usual) == 1 else {}
        options = replace(options, columns=named)
    roles = _pair(table, "neighborhood", "member", options)
    reading.ignore_others(table, roles)
    if roles["member"] in arrays:
        # A malformed row has no array, and must survive to be reported.
        is_sound = F.col(FAULT).isNull() if FAULT in table.frame.columns else F.lit(True)
        frame = table.frame.where(~is_sound | (F.size(column(roles["member"])) > 0))
        members = F.explode_outer(column(roles["member"]))
        table = replace(table, frame=frame.withColumn(roles["member"], members))
    table = validated(table, list(roles.values()), options)
    reading.record("neighborhoods", table, roles)
    return _select(table, neighborhood=roles["neighborhood"], node=roles["member"])


def node_table_of(
    table: Table,
    options: ReadOptions,
    reading: Reading,
    types: dict[str, str],
    neighborhood_column: str | None = None,
    name_column: str | None = None,
) -> NodeTable:
    columns = user_columns(table)
    named = dict(options.columns) if table.has_header else {"node": "1", **options.columns}
    roles = {"node": require_column(columns, "node", named, table.source)}
    for role, name in (("neighborhood", neighborhood_column), ("name", name_column)):
        if name:
            roles[role] = require_column(columns, role, {role: name}, table.source)
    types = {str(named_column(columns, name, table.source)): kind for name, kind in types.items()}
    types = {name: "ignore" for name in roles.values() if name != roles["node"]} | types
    faults = []
    if table.is_text and options.ids != "text":
        # A spreadsheet's last row would stretch every numeric column's scale.
        is_total = column(roles["node"]).cast("string").rlike(r"(?i)^(grand |sub)?totals?:?$")
        faults.append((is_total, f"it looks like a total (if not, say {options.flag('ids=text')})"))
    table = validated(table, [roles["node"]], options, faults)

    frame = table.frame
    if table.is_text:
        texts = [f.name for f in frame.schema if f.dataType == T.StringType()]
        texts = [name for name in texts if name not in (roles["node"], roles.get("name"))]
        guessed = [name for name in texts if types.get(name) not in _READ_AS_TEXT]
        typed = typed_columns(table, guessed, options, [n for n in guessed if n in types])
        frame = frame.withColumns({name: typed.get(name, present(name, options)) for name in texts})
    melted = melt(frame, roles["node"], types, table.source)
    reading.record("nodes", table, roles)
    reading.columns |= melted.readings
    for role, use in (("neighborhood", "neighborhoods"), ("name", "display names")):
        if role in roles and types.get(roles[role]) == "ignore":
            reading.columns[roles[role]] = use
    reading.warnings += melted.warnings

    node = column(roles["node"]).alias("node")
    result = NodeTable(_select(table, node=roles["node"]), melted.rows, None, None)
    if group := roles.get("neighborhood"):
        is_array = isinstance(frame.schema[group].dataType, T.ArrayType)
        label = F.explode(column(group)) if is_array else column(group)
        memberships = frame.select(label.alias("neighborhood"), node).dropna(subset="neighborhood")
        as_table = Table(memberships, table.source, table.form, table.is_text)
        result.neighborhoods = validated(as_table, ["neighborhood"], options).frame
    if shown := roles.get("name"):
        result.names = frame.select(node, column(shown).cast("string").alias("name"))
    return result
