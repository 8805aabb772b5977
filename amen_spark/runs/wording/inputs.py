"""What a run read, dropped and found, in words."""

from collections.abc import Iterator

from amen_spark.graph.counts import Counts
from amen_spark.graph.flows.cleaning import TransferCounts
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.io.read.roles.canonical import ReadReport
from amen_spark.ranking.reasons.quantities import counted
from amen_spark.runs.wording.listing import Listing, Said

_COLUMNS_SHOWN = 30


def tables_read(reading: ReadReport) -> Iterator[str]:
    for name, table in reading.tables.items():
        roles = ", ".join(
            f"{role} = {c}" for role, c in table["columns"].items() if c[0:6] != "_amen_"
        )
        where = f"; where {table['where']}" if "where" in table else ""
        comments = f"; {n:,} comment line(s)" if (n := table.get("comment_lines")) else ""
        details = f"{table['form']}{'; ' + roles if roles else ''}{where}{comments}"
        details += f"; times are {table['times']}" if "times" in table else ""
        details += f"; {table['meanings']}" if "meanings" in table else ""
        yield (f"{name.capitalize()}: {table['source']} ({details})")


def columns_read(reading: ReadReport) -> Iterator[Said]:
    if any(name[:6] != "_amen_" for name in reading.columns):
        yield ""
        yield Listing(
            ["column", "read as"],
            [c for c in reading.columns.items() if c[0][:6] != "_amen_"][:_COLUMNS_SHOWN],
        )
        if (more := len(reading.columns) - _COLUMNS_SHOWN) > 0:
            yield (f"and {more:,} more columns, which the manifest lists.")
        yield ""


def what_was_counted(counts: Counts, groups: str | None) -> Iterator[str]:
    """``groups`` is what to call the neighborhoods, if they are to be mentioned."""
    kinds = {kind: getattr(counts, kind) for kind in ("binary", "numeric", "categorical")}
    listed_kinds = ", ".join(f"{n:,} {kind}" for kind, n in kinds.items() if n)
    mean = counts.memberships / max(1, counts.neighborhoods)
    yield (
        f"Read {counted(counts.nodes, 'node')}, {counted(counts.edges, 'edge')} and "
        + counted(counts.attributes, "attribute")
        + (f" ({listed_kinds})" if listed_kinds else "")
        + (f"; {counts.neighborhoods:,} {groups} of mean size {mean:.2f}." if groups else ".")
    )
    dropped = {
        "repeated edges": counts.repeated_edges,
        "self-loops": counts.self_loops,
        "repeated attribute rows": counts.repeated_attribute_rows,
        "missing values": counts.missing_values,
        "repeated members": counts.repeated_memberships,
        "neighborhoods outside the size range": counts.filtered_neighborhoods,
    }
    listed = ", ".join(f"{number:,} {what}" for what, number in dropped.items() if number)
    yield (f"Dropped {listed or 'nothing'}.")


def transfers_counted(counts: TransferCounts) -> str:
    negatives = "positive" if counts.are_all_negative else "going back"
    rules = {
        "to the sender itself, which are dropped": counts.to_self,
        "that repeat another, and each count": counts.repeated,
        "without an amount": counts.without_amount,
        "of 0": counts.zero,
        f"negative, read as {negatives}": counts.negative,
        "without a time": counts.without_time,
    }
    listed = "; ".join(f"{number:,} {what}" for what, number in rules.items() if number)
    return f"Read {counts.rows:,} transfers{f': {listed}' if listed else ''}."


def warnings_about(graph: PreparedGraph) -> list[str]:
    found, counts, items = list(graph.warnings), graph.counts, graph.item_summary
    if counts.unknown_members:
        found.append(
            f"{counts.unknown_members:,} unknown member(s) of {counts.distinct_members:,}, such "
            f"as {graph.unknown_member()!r}, are not in the graph; they count with degree 0 "
            "and no attributes."
        )
    if 2 * counts.nodes_without_edges > counts.nodes and not (items or graph.warnings):
        found.append(
            f"{counts.nodes_without_edges:,} of {counts.nodes:,} nodes have no edge. Do the edges "
            "and the attributes use the same ids?"
        )
    if not counts.neighborhoods:
        found.append("No neighborhood is within the size range.")
    return found
