"""From a table as it was read, to a canonical one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from amen_spark.engines.sessions import engine_of
from amen_spark.errors import InputError
from amen_spark.graph.ids import id_type
from amen_spark.graph.spelling import loosely
from amen_spark.io.manifest import CASE_COLUMNS
from amen_spark.io.read.cells.melting import unpacked
from amen_spark.io.read.cells.missing import present
from amen_spark.io.read.cells.numbers import is_not_number
from amen_spark.io.read.cells.values import number_columns
from amen_spark.io.read.column_names import find_column, listed, require_column
from amen_spark.io.read.options import ReadOptions, Table
from amen_spark.io.read.roles.several import holds_recipients, may_hold_lists, one_per_row
from amen_spark.io.read.roles.transfers import flow_columns, unused_flows
from amen_spark.io.read.rows.filters import mentions
from amen_spark.io.read.rows.validation import formula_faults, validated, with_whole_ids
from amen_spark.runtime.frames import column
from amen_spark.runtime.patterns import matches


class Examples(NamedTuple):
    """The edges' rows: a column of text for each that is ``written``, and then what was read."""

    written: list[str]
    rows: DataFrame


@dataclass
class ReadReport:
    """How the input was understood. ``numeric`` names the columns that were min-max scaled."""

    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    numeric: list[str] = field(default_factory=list)
    scales: dict[str, tuple[float, float]] = field(default_factory=dict)
    flow_advice: str | None = None
    examples: Examples | None = None

    def record(self, name: str, table: Table, roles: dict[str, str]) -> None:
        self.tables[name] = {"source": table.source, "columns": roles} | table.facts
        self.warnings += dict.fromkeys(table.hints.warnings)
        used = {part for given in roles.values() for part in (given, *given.split("+"))}
        self.warnings += [
            f"{table.source}: {file} has no column {name!r}, so no row of it has a value there."
            for name, file in table.hints.lacking.items()
            if name in used
        ]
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

    def ignore_others(self, table: Table, used: Sequence[str], why: str = "") -> None:
        where, used = table.facts.get("where"), [*used, *table.hints.index, *table.hints.joined]
        if others := [n for n in table.columns if n not in used and not mentions(where, n)]:
            self.warnings.append(f"{table.source}: column(s) {listed(others)} ignored{why}.")


def _pair(table: Table, first: str, second: str, options: ReadOptions) -> dict[str, str]:
    """Two roles by name; by position where there is no header, or nothing else it could mean."""
    columns = [name for name in table.columns if name not in table.hints.index]
    if len(columns) < 2 or set(options.columns.values()) & set(table.hints.index):
        columns = table.columns
    named = table.hints.roles | {r: table.aliases.get(n, n) for r, n in options.columns.items()}
    if len(columns) < 2:
        raise InputError(
            f"{table.source}: found only the column {listed(columns)}, and need {first} and "
            f"{second}. Check the file, or say {options.flag('delimiter=CHARACTER')}."
        )
    found = {role: find_column(columns, role, named, table.source) for role in (first, second)}
    missing = [role for role, name in found.items() if name is None]
    # Only an edge means the same either way round.
    is_settled = (
        len(columns) == 2
        and (table.is_text or first == "src")
        and (len(missing) == 1 or first == "src")
    )
    if missing and (not table.has_header or is_settled):
        free = (name for name in columns if name not in found.values())
        named |= {role: next(free) for role in missing}
    elif missing and first == "src":
        raise InputError(
            f"{table.source}: no {missing[0]} column among {listed(columns)}. Name it with "
            + " ".join(f"--column {role}=NAME" for role in missing)
            + ". To make attributes of other columns, add --edge-attributes NAME,NAME."
        )
    roles = {role: require_column(columns, role, named, table.source) for role in found}
    if roles[first] == roles[second]:
        raise InputError(f"{table.source}: {first} and {second} are both column {roles[first]!r}.")
    return roles


def select_ids(table: Table, **columns: str) -> DataFrame:
    frame = table.frame.select(*(column(name).alias(role) for role, name in columns.items()))
    for role in columns:
        id_type(frame, role, table.source)
    return frame


def edges_of(
    table: Table, options: ReadOptions, reading: ReadReport, used: Sequence[str], *, directed: bool
) -> tuple[Table, dict[str, str]]:
    """The sound rows, and the columns of their ends and flows. ``used`` have other uses."""
    ends, flows = (
        _pair(table, "src", "dst", options),
        flow_columns(table, options, directed=directed),
    )
    why = "; edges have no weights here, but see --edge-attributes"
    reading.ignore_others(table, [*ends.values(), *used, *flows.values()], why)
    reading.flow_advice = unused_flows(table, [*ends.values(), *flows.values()], options)
    table.require_readable(flows.values())
    dst, dst_type = ends["dst"], table.frame.schema[ends["dst"]].dataType
    has_lists = may_hold_lists(table, options) or isinstance(dst_type, T.ArrayType)
    if has_lists:
        table = one_per_row(table, dst, options)
    table = _without_counts(validated(table, list(ends.values()), options), options)
    if not has_lists and options.lists is None and holds_recipients(table, ends, options):
        table = validated(one_per_row(table, dst, replace(options, lists=True)), [dst], options)
        table.form += f", with several ids in a cell of {dst!r}"
        table.facts["form"], has_lists = table.form, True
    if (
        "amount" in flows
        and has_lists
        and (options.lists or isinstance(dst_type, T.ArrayType) or "several" in table.form)
    ):
        table.hints.warnings.append(
            f"{table.source}: where a row has several recipients, each gets its whole amount."
        )
    return table, ends | flows


def _without_counts(table: Table, options: ReadOptions) -> Table:
    """Course and contest files start with their numbers of nodes and of edges."""
    if not table.hints.first_row or options.where:
        return table
    (nodes, edges), others = table.hints.first_row, table.facts["rows"] - 1
    ends = table.frame.select(*map(column, table.columns[:2]))
    if others not in (edges, 2 * edges) or ends.dtypes[0][1] != "bigint" or others < 5:
        return table
    first = table.frame.sparkSession.range(1).select(F.lit(nodes), F.lit(edges))
    rest = ends.exceptAll(first).toDF(*ends.columns)
    ids = rest.select(F.explode(F.array(*map(column, rest.columns))).alias("id"))
    distinct, highest = ids.agg(F.count_distinct("id"), F.max("id")).head(1)[0]
    if nodes in (distinct, highest + 1) or (nodes == highest and edges > highest):
        return replace(table, frame=rest, form=f"{table.form}, below a line of counts")
    if nodes >= distinct:
        table.hints.warnings.append(
            f"{table.source}: its first line, '{nodes} {edges}', is read as an edge, but may count "
            f"the nodes and edges. Say {options.flag('header=yes')} if it does, else header=no."
        )
    return table


def shared_of(table: Table, options: ReadOptions, reading: ReadReport) -> tuple[DataFrame, str]:
    """``node`` and ``item``, and what the nodes' column is called. A blank item is left out."""
    roles = _pair(table, "node", "item", options)
    reading.ignore_others(table, list(roles.values()))
    faults = formula_faults(table, [roles["item"]], options, blanks=options.na)
    table = validated(table, [roles["node"]], options, faults)
    select_ids(table, node=roles["node"])
    rows = items_in(table, roles["node"], roles["item"], options)
    reading.record("shared", table, roles)
    return rows, roles["node"]


def values_in(table: Table, node: str, name: str, options: ReadOptions) -> Table:
    """``node`` and ``value``: a row for each value that a node has in the column."""
    pair = table.frame.select(column(node).alias("_amen_node"), column(name))
    table = one_per_row(replace(table, frame=pair, packed=[]), name, options)
    rows = table.frame.select("_amen_node", present(table, name, options)).toDF("node", "value")
    return replace(table, frame=rows.dropna(subset="value"))


def items_in(table: Table, node: str, name: str, options: ReadOptions) -> DataFrame:
    rows = with_whole_ids(values_in(table, node, name, options), ["value"], strict=False).frame
    item = engine_of(rows.sparkSession).as_text(F.col("value"), rows.schema["value"].dataType)
    rows = rows.select("node", item.alias("item"))
    item = F.col("item")
    rows = rows.where(matches(item, r"[^\s\u00a0]") & ~item.isin("NaN", "nan"))
    return (
        rows.withColumn("item", loosely(item))
        if "loose" in (options.items, options.spelling)
        else rows
    )


def is_node_table(table: Table, options: ReadOptions) -> bool:
    """It has a header, and no column of attribute names."""
    names = table.columns
    if options.first_row is not None:
        return True
    return table.has_header and not find_column(names, "attribute", options.columns, table.source)


def attributes_of(
    table: Table, options: ReadOptions, reading: ReadReport, flag: str = "attributes"
) -> tuple[DataFrame, str]:
    """The rows, and what the nodes' column is called."""
    table = unpacked(table)
    roles = _pair(table, "node", "attribute", options)
    columns = table.columns
    if not table.has_header and len(columns) > 2 and not {"value", "category"} & {*options.columns}:
        raise InputError(
            f"{table.source}: there is no header to say what the third column is. Say "
            "--column value=3, --column category=3, or --column value=none to ignore it."
        )
    for role in ("value", "category"):
        if name := find_column(columns, role, options.columns, table.source):
            roles[role] = name
    reading.ignore_others(table, list(roles.values()))
    if may_hold_lists(table, options):
        table = one_per_row(table, roles["attribute"], options)
    labels = [roles[role] for role in ("attribute", "category") if role in roles]
    faults = formula_faults(table, labels, options, blanks=options.na)
    is_text = {role: table.frame.schema[n].dataType == T.StringType() for role, n in roles.items()}
    if table.is_text and is_text.get("value"):
        reason = "its value is not a number (labels go in a column named category)"
        faults.append((is_not_number(present(table, roles["value"], options)), reason))
    if table.is_text:
        faults.append((column(roles["attribute"]).isNull(), "its attribute is missing"))
    table = validated(table, [roles["node"]], options, faults)
    values = {role: column(name) for role, name in roles.items()}
    if table.is_text and is_text.get("value"):
        name = roles["value"]
        values["value"] = number_columns(table, [name], options, [name])[name].cast("double")
    if "category" in roles:
        values["category"] = present(table, roles["category"], options)
    reading.record(flag, table, roles)
    select_ids(table, node=roles["node"], attribute=roles["attribute"])
    return table.frame.select(*(value.alias(role) for role, value in values.items())), roles["node"]


def attribute_names_of(table: Table, options: ReadOptions, reading: ReadReport) -> DataFrame:
    """``attribute`` and its ``name``, from the first two columns."""
    columns = table.columns
    if len(columns) < 2:
        raise InputError(f"{table.source}: expected two columns, an attribute and its name.")
    roles = {"attribute": columns[0], "name": columns[1]}
    table = validated(table, columns[:2], options)
    reading.record("attribute-names", table, roles)
    return table.frame.select(*(column(n).cast("string").alias(role) for role, n in roles.items()))


def neighborhoods_of(
    table: Table, options: ReadOptions, reading: ReadReport, flag: str
) -> tuple[DataFrame, str]:
    """The rows, and what the members' column is called."""
    if not table.has_header and not {"neighborhood", "member"} & {*options.columns}:
        raise InputError(
            f"{table.source}: there is no header to say what the columns are. Say --column "
            f"neighborhood=1 or neighborhood=2, or {options.flag('format=cmty')} for a line of "
            "members per neighborhood."
        )
    arrays = [f.name for f in table.frame.schema if isinstance(f.dataType, T.ArrayType)]
    if len(arrays) == 1 and "member" not in options.columns:
        named = {**options.columns, "member": arrays[0]}
        names = [name for name in table.columns if name != arrays[0]]
        if not find_column(names, "neighborhood", named, table.source):
            usual = [n for n in names if n.lower() in ("id", "name")] or names
            named |= {"neighborhood": usual[0]} if len(usual) == 1 else {}
        options = replace(options, columns=named)
    roles = _pair(table, "neighborhood", "member", options)
    if not set(CASE_COLUMNS) <= set(table.columns):
        reading.ignore_others(table, list(roles.values()))
    table = one_per_row(table, roles["member"], options, owner=roles["neighborhood"])
    table = one_per_row(
        table, roles["neighborhood"], replace(options, lists=options.lists and None)
    )
    table = validated(table, list(roles.values()), options)
    reading.record(flag, table, roles)
    return select_ids(table, neighborhood=roles["neighborhood"], node=roles["member"]), roles[
        "member"
    ]
