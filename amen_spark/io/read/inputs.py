"""A run's input: from the locations and options that the user gave, to a graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from amen_spark.errors import InputError, require_choice
from amen_spark.graph.given import GivenGraph, Sources
from amen_spark.graph.ids import common_type, id_type
from amen_spark.io.read import canonical
from amen_spark.io.read.canonical import NodeTable, Reading
from amen_spark.io.read.columns import USUAL_NAMES
from amen_spark.io.read.filters import filtered
from amen_spark.io.read.options import TABLES, ReadOptions, Table, parse_settings
from amen_spark.io.read.snapshots import Snapshots
from amen_spark.io.read.tables import TableOpener
from amen_spark.io.read.validation import validated
from amen_spark.io.read.whole_graphs import WholeGraph, read_whole_graph
from amen_spark.runtime.frames import from_arrow, stack

_ROLES = {
    "edges": ("src", "dst"),
    "attributes": ("node", "attribute", "value", "category"),
    "nodes": ("node",),
    "neighborhoods": ("neighborhood", "member"),
    "attribute-names": (),
}


@dataclass(frozen=True)
class InputSpec:
    """The input options, under the names of their flags."""

    edges: str | None = None
    attributes: str | None = None
    nodes: str | None = None
    neighborhoods: str | None = None
    graph: str | None = None
    attribute_names: str | None = None
    egonets: bool = False
    neighborhood_column: str | None = None
    name_column: str | None = None
    column: dict[str, str] = field(default_factory=dict)
    attribute_type: dict[str, str] = field(default_factory=dict)
    read: dict[str, str] = field(default_factory=dict)
    where: dict[str, str] = field(default_factory=dict)
    table_version: dict[str, str] = field(default_factory=dict)
    skip_malformed: bool = False

    def check(self) -> None:
        """Raise for what is wrong whatever the files hold."""
        if bool(self.edges) == bool(self.graph):
            raise InputError("Give either --edges or --graph.")
        if self.edges and not (self.attributes or self.nodes):
            raise InputError("Give the nodes' attributes with --attributes or --nodes.")
        if sum(map(bool, (self.neighborhoods, self.neighborhood_column, self.egonets))) > 1:
            raise InputError("Give only one of --neighborhoods, --neighborhood-column, --egonets.")
        for flag, settings in (("--where", self.where), ("--table-version", self.table_version)):
            for table in settings:
                require_choice(f"The table of {flag}", table, TABLES)
                if not getattr(self, table.replace("-", "_")):
                    raise InputError(f"{flag} names {table}, but --{table} is not given.")
        for name in self.column:
            table, _, role = name.rpartition(".")
            require_choice("The table of --column", table or "edges", TABLES)
            require_choice("The role of --column", role, _ROLES[table] if table else USUAL_NAMES)
        for table in TABLES:
            self.options(table)

    def options(self, table: str) -> ReadOptions:
        # With a node table beside the attribute rows, a bare "node" is the node table's id.
        shared = [
            r for r in _ROLES[table] if (table, r) != ("attributes", "node") or not self.nodes
        ]
        columns = {role: self.column[role] for role in shared if role in self.column}
        for role in _ROLES[table]:
            if name := self.column.get(f"{table}.{role}"):
                columns[role] = name
        return ReadOptions(
            table=table,
            skip_malformed=self.skip_malformed,
            where=self.where.get(table),
            version=self.table_version.get(table),
            columns=columns,
            **parse_settings(self.read, table),
        )


@dataclass
class Inputs:
    graph: GivenGraph
    neighborhoods: DataFrame | None
    names: DataFrame | None
    reading: Reading
    snapshots: Snapshots


def read_inputs(
    spark: SparkSession, spec: InputSpec, seen: Mapping[str, Sequence[str]] | None = None
) -> Inputs:
    """``seen`` holds, for a stored run's lake tables, the columns that it saw of them."""
    spec.check()
    return _Assembly(spark, spec, seen or {}).inputs()


class _Assembly:
    def __init__(
        self, spark: SparkSession, spec: InputSpec, seen: Mapping[str, Sequence[str]]
    ) -> None:
        self.spark, self.spec, self.seen = spark, spec, seen
        self.opener, self.reading = TableOpener(spark), Reading()
        self.attribute_parts: list[DataFrame] = []
        self.node_tables: list[NodeTable] = []
        self.node_ids: list[DataFrame] = []
        self.neighborhoods: DataFrame | None = None

    def inputs(self) -> Inputs:
        spec = self.spec
        if spec.graph:
            whole = read_whole_graph(self.spark, spec.graph, spec.options("edges").encoding)
            edges = self._add_whole(whole, spec.graph)
        else:
            edges = canonical.edges_of(*self._open("edges"), self.reading)
        if spec.attributes:
            self._add_attributes()
        if spec.nodes:
            self._add_nodes(*self._open("nodes"))
        if not self.node_tables and (
            spec.attribute_type or spec.neighborhood_column or spec.name_column
        ):
            raise InputError(
                "--attribute-type, --neighborhood-column and --name-column name columns of a node "
                "table. Give one with --nodes."
            )
        if spec.neighborhoods:
            self.neighborhoods = canonical.neighborhoods_of(
                *self._open("neighborhoods"), self.reading
            )

        graph = GivenGraph(edges, _stack_nodes(self.attribute_parts))
        graph._nodes = _stack_nodes(self.node_ids) if self.node_ids else None
        graph._sources = Sources(
            spec.edges or str(spec.graph),
            " and ".join(filter(None, (spec.attributes, spec.nodes))) or str(spec.graph),
            spec.neighborhoods or spec.nodes or spec.graph or str(spec.attributes),
        )
        names = self.node_tables[-1].names if self.node_tables else None
        neighborhoods = None if spec.egonets else self.neighborhoods
        return Inputs(graph, neighborhoods, names, self.reading, self.opener.snapshots)

    def _open(self, name: str) -> tuple[Table, ReadOptions]:
        options = replace(self.spec.options(name), seen_columns=tuple(self.seen.get(name, ())))
        table = self.opener.open(getattr(self.spec, name.replace("-", "_")), options)
        return filtered(table, options), options

    def _add_attributes(self) -> None:
        table, options = self._open("attributes")
        if not self.spec.nodes and canonical.is_node_table(table, options):
            self._add_nodes(table, options)
            self.reading.tables["attributes"] = self.reading.tables.pop("nodes")
            return
        rows = canonical.attributes_of(table, options, self.reading)
        if self.spec.attribute_names:
            names = canonical.attribute_names_of(*self._open("attribute-names"), self.reading)
            rows = (
                rows.withColumn("attribute", F.col("attribute").cast("string"))
                .join(
                    names.groupBy("attribute").agg(F.min("name").alias("name")), "attribute", "left"
                )
                .withColumn("attribute", F.coalesce("name", "attribute"))
                .drop("name")
            )
        self.attribute_parts.append(rows)

    def _add_nodes(self, table: Table, options: ReadOptions, ignored: Sequence[str] = ()) -> None:
        spec = self.spec
        types = dict.fromkeys(ignored, "ignore") | spec.attribute_type
        nodes = canonical.node_table_of(
            table, options, self.reading, types, spec.neighborhood_column, spec.name_column
        )
        self.node_tables.append(nodes)
        self.node_ids.append(nodes.ids)
        self.attribute_parts.append(nodes.attributes)
        if nodes.neighborhoods is not None:
            self.neighborhoods = nodes.neighborhoods

    def _add_whole(self, whole: WholeGraph, source: str) -> DataFrame:
        def frame(table: pa.Table, *ids: str) -> DataFrame:
            is_text = table.schema.field(ids[0]).type == pa.string()
            loaded = Table(from_arrow(self.spark, table), source, whole.form, is_text)
            # The file's parser has already judged its encoding.
            return validated(
                loaded, ids, replace(self.spec.options("edges"), encoding="utf-8")
            ).frame

        if whole.attributes is not None:
            self.attribute_parts.append(frame(whole.attributes, "node"))
        if whole.neighborhoods is not None:
            self.neighborhoods = frame(whole.neighborhoods, "node")
        if whole.nodes is not None:
            id_column = whole.nodes.column_names[0]
            nodes = Table(frame(whole.nodes, id_column), source, whole.form)
            if self.spec.nodes and whole.attributes is not None:
                self.node_ids.append(nodes.frame.select("node"))
            elif self.spec.nodes:
                raise InputError(f"{source} has its own node table. Leave --nodes out.")
            else:
                self._add_nodes(
                    nodes, ReadOptions("nodes", columns={"node": id_column}), whole.labels
                )
                del self.reading.tables["nodes"]
        if whole.has_weights:
            self.reading.warnings.append(f"{source}: edge weights are ignored.")
        self.reading.tables["graph"] = {
            "source": source,
            "form": whole.form,
            "location": whole.location,
            "columns": {},
        }
        return frame(whole.edges, "src", "dst")


def _stack_nodes(frames: list[DataFrame]) -> DataFrame:
    """A union would turn string ids into numbers where it meets integer ids."""
    if len(frames) == 1:
        return frames[0]
    shared = common_type(*(id_type(frame, "node", "attributes") for frame in frames))
    types = {"node": shared, "attribute": "string", "value": "double", "category": "string"}
    return stack(
        frame.withColumns({n: F.col(n).cast(t) for n, t in types.items() if n in frame.columns})  # type: ignore[arg-type]
        for frame in frames
    )
