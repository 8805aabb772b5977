"""What the user has said of a run's input."""

from dataclasses import dataclass, field

from amen_spark.errors import InputError, require_choice
from amen_spark.graph.shared_items import MOST_NODES_PER_ITEM
from amen_spark.io.read.columns import USUAL_NAMES
from amen_spark.io.read.options import TABLES, ReadOptions, parse_settings

_ROLES = {
    "edges": ("src", "dst"),
    "attributes": ("node", "attribute", "value", "category"),
    "nodes": ("node",),
    "shared": ("node", "item"),
    "neighborhoods": ("neighborhood", "member"),
    "attribute-names": (),
    "graph": (),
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
    shared: str | None = None
    link_by: list[str] = field(default_factory=list)
    max_item_nodes: int = MOST_NODES_PER_ITEM
    min_shared: int = 1
    edge_attributes: list[str] = field(default_factory=list)
    column: dict[str, str] = field(default_factory=dict)
    attribute_type: dict[str, str] = field(default_factory=dict)
    read: dict[str, str] = field(default_factory=dict)
    where: dict[str, str] = field(default_factory=dict)
    table_version: dict[str, str] = field(default_factory=dict)
    skip_malformed: bool = False

    def location(self, table: str) -> str | None:
        return getattr(self, table.replace("-", "_"))

    @property
    def locations(self) -> list[str]:
        return [location for table in _ROLES if (location := self.location(table))]

    def check(self) -> None:
        """Raise for what is wrong whatever the files hold."""
        if self.edges and self.graph:
            raise InputError("Give either --edges or --graph.")
        if not (self.edges or self.graph or self.shared or self.link_by):
            raise InputError("Give --edges or --graph, or link nodes with --shared or --link-by.")
        if self.edge_attributes and not (self.edges or self.graph):
            raise InputError("--edge-attributes names columns of the edges. Give --edges.")
        if sum(map(bool, (self.neighborhoods, self.neighborhood_column, self.egonets))) > 1:
            raise InputError("Give only one of --neighborhoods, --neighborhood-column, --egonets.")
        for flag, settings in (("--where", self.where), ("--table-version", self.table_version)):
            for table in settings:
                require_choice(f"The table of {flag}", table, TABLES)
                in_graph = flag == "--where" and self.graph and table in ("edges", "nodes")
                if not (self.location(table) or in_graph):
                    raise InputError(f"{flag} names {table}, but --{table} is not given.")
        for name in self.column:
            table, _, role = name.rpartition(".")
            if table == "labels":
                continue
            require_choice("The table of --column", table or "edges", TABLES)
            require_choice("The role of --column", role, _ROLES[table] if table else USUAL_NAMES)
        for table in _ROLES:
            self.options(table)

    def options(self, table: str) -> ReadOptions:
        # Beside a node table, a bare "node" is that table's id.
        yields_node = bool(self.nodes) and table in ("attributes", "shared")
        bare = [role for role in _ROLES[table] if role != "node" or not yields_node]
        columns = {role: self.column[role] for role in bare if role in self.column}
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
