"""Open what ``--graph`` names, as the tables that it holds."""

from dataclasses import replace
from typing import Any

from amen_spark.errors import InputError
from amen_spark.io.read.files.decoding import extension, read_whole
from amen_spark.io.read.options import ROW, Table
from amen_spark.io.read.rows.graphs import workbook
from amen_spark.io.read.rows.graphs.formats import READERS, graph_format, parsing, tables_of
from amen_spark.io.read.rows.graphs.ogb import ogb_options, ogb_tables
from amen_spark.io.read.rows.graphs.python import whole_graph
from amen_spark.io.read.rows.graphs.snap import read_ego_folder
from amen_spark.io.read.rows.graphs.whole import WholeGraph
from amen_spark.io.read.rows.supplied import stands_for_frame
from amen_spark.io.read.rows.tables import TableOpener, sheet_table
from amen_spark.io.read.spec import InputSpec
from amen_spark.io.storage.base import Entry, Storage
from amen_spark.io.storage.locating import locate


def open_graph(opener: TableOpener, spec: InputSpec) -> tuple[dict[str, Table], dict[str, Any]]:
    """Its tables by kind, and what the manifest records of it."""
    source = str(spec.graph)
    if stands_for_frame(source):
        graph = whole_graph(opener.supplied.object_called(source), source)
        # An object's ids have the type that its owner gave them.
        tables = tables_of(opener.spark, graph, source, replace(spec.options("graph"), ids="text"))
        return tables, {"source": source, "form": graph.form, "location": source, "columns": {}}
    storage, path = locate(opener.spark, opener.supplied.files.get(source, source))
    entry = storage.stat(path)
    if entry is None:
        raise InputError(f"{source}: no such file or folder. Check the path.")
    if entry.is_folder and (paths := ogb_tables(storage, path)):
        form = "Open Graph Benchmark folder"
        tables = {
            kind: opener.open(storage.show(file), ogb_options(spec.options(kind)))
            for kind, file in paths.items()
        }
        if "nodes" in tables:
            tables["nodes"].hints.roles["node"] = ROW
    elif extension(entry.name) in workbook.ENDINGS:
        form, tables = "Excel workbook", _sheets(opener, storage, entry, spec)
    else:
        options = spec.options("graph")
        options = replace(options, sides=options.sides or spec.options("edges").sides)
        options = replace(options, encoding=options.encoding or spec.options("edges").encoding)
        if entry.is_folder:
            edges, attributes, circles = read_ego_folder(storage, path, options.encoding)
            graph = WholeGraph("SNAP ego files", edges, None, attributes, circles)
        elif name := graph_format(storage, entry):
            content = read_whole(storage, entry)
            with parsing(source, f".{name} file"):
                graph = READERS[name](content, source, options)
        else:
            raise InputError(
                f"{source}: --graph takes .{', .'.join(READERS)}, .xlsx, or a SNAP or OGB folder. "
                "Give a table with --edges."
            )
        form, tables = graph.form, tables_of(opener.spark, graph, source, options)
    location = source if source in opener.supplied.files else storage.show(path)
    return tables, {"source": source, "form": form, "location": location, "columns": {}}


def _sheets(
    opener: TableOpener, storage: Storage, file: Entry, spec: InputSpec
) -> dict[str, Table]:
    tables, content = {}, read_whole(storage, file)
    with parsing(str(spec.graph), "workbook"):
        book = workbook.Workbook(content, str(spec.graph))
    for kind in ("edges", "nodes", "attributes", "neighborhoods"):
        options = spec.options(kind)
        if not spec.location(kind) and (
            sheet := book.sheet_for(options, is_required=kind == "edges")
        ):
            tables[kind] = sheet_table(opener.spark, book, sheet, options)
    used = {table.facts["sheet"] for table in tables.values()}
    if others := [name for name in book.book.sheet_names if name not in used]:
        tables["edges"].hints.warnings += [
            f"{spec.graph}: the sheet(s) {', '.join(map(repr, others))} are not read. Name a node "
            "table with --read nodes.sheet=NAME."
        ] * (len(tables) == 1 and not (spec.nodes or spec.attributes))
    return tables
