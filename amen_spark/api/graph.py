"""The public graph, and the ways to make one from Python objects."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, SparkSession

from amen_spark.errors import InputError, type_name
from amen_spark.graph.given import GivenGraph
from amen_spark.graph.shared_items import MOST_NODES_PER_ITEM
from amen_spark.io.read.inputs import assemble
from amen_spark.io.read.options import ReadOptions, Table
from amen_spark.io.read.roles import canonical
from amen_spark.io.read.rows import objects
from amen_spark.io.read.spec import InputSpec
from amen_spark.runtime.frames import from_arrow


class AttributedGraph(GivenGraph):
    """An undirected graph whose nodes have attributes.

    Args:
        edges: ``src`` and ``dst``. Direction, repeats and self-loops are dropped.
        attributes: ``node`` and ``attribute``; optionally ``value``, a number, and ``category``,
            a label that makes the attribute categorical. Without attributes there is no normality,
            and the measures of structure remain.
    """

    @classmethod
    def from_tables(
        cls,
        edges: DataFrame | None = None,
        *,
        nodes: DataFrame | None = None,
        attributes: DataFrame | None = None,
        shared: DataFrame | None = None,
        link_by: Sequence[str] = (),
        max_item_nodes: int = MOST_NODES_PER_ITEM,
        min_shared: int = 1,
        edge_attributes: Sequence[str] = (),
        columns: Mapping[str, str] | None = None,
        types: Mapping[str, str] | None = None,
        read: Mapping[str, str] | None = None,
        drop_items: Sequence[str] = (),
        directed: bool = False,
    ) -> AttributedGraph:
        """A graph from any of the tables that the command takes, each as its flag does.

        Args:
            edges: a row per edge.
            nodes: a row per node and a column per attribute.
            attributes: a row per node and attribute.
            shared: ``node`` and ``item``. Nodes that share an item are linked.
            link_by: columns of ``nodes``; nodes that agree in one are linked.
            max_item_nodes: an item with more nodes links no one.
            min_shared: how many common items make a link.
            edge_attributes: columns of ``edges``, to become attributes of their ends.
            columns: as ``--column``, such as ``{"src": "payer"}``.
            types: as ``--attribute-type``.
            read: as ``--read``, such as ``{"sides": "two"}``.
            drop_items: items that link no one; one of ``link_by`` as ``COLUMN=ITEM``.
            directed: edges go from ``src`` to ``dst``, as when ``columns`` names a ``time`` or an
                ``amount``. Risk and the survey then use the flows.
        """
        frames = {"edges": edges, "nodes": nodes, "attributes": attributes, "shared": shared}
        given = {name: frame for name, frame in frames.items() if frame is not None}
        for name, frame in given.items():
            if not hasattr(frame, "sparkSession"):
                raise InputError(f"{name} must be a Spark DataFrame, not {type_name(frame)}.")
        spec = InputSpec(
            **{name: name for name in given},  # type: ignore[arg-type]
            link_by=_names(link_by),
            max_item_nodes=max_item_nodes,
            min_shared=min_shared,
            drop_items=_names(drop_items),
            directed=directed,
            edge_attributes=_names(edge_attributes),
            column={**(columns or {})},
            attribute_type={**(types or {})},
            read={**(read or {})},
        )
        spec.check()
        inputs = assemble(spec, lambda name, _: Table(given[name], name, ""))
        for message in inputs.reading.warnings:
            warnings.warn(message, stacklevel=2)
        graph = cls(inputs.graph.edges, inputs.graph.attributes)
        vars(graph).update(vars(inputs.graph))
        return graph

    @classmethod
    def from_node_table(
        cls,
        edges: DataFrame,
        nodes: DataFrame,
        *,
        id_column: str | None = None,
        types: Mapping[str, str] | None = None,
    ) -> AttributedGraph:
        """A graph whose attributes are the columns of a table with a row per node.

        Booleans and 0/1 are binary, numbers numeric and strings categorical. Arrays, maps and
        ML vectors are sets of sparse attributes.

        Args:
            edges: two columns with usual names, such as ``src`` and ``dst``.
            nodes: the node table.
            id_column: its id, unless that has a usual name such as ``id`` or ``node``.
            types: per column, ``binary``, ``numeric``, ``bins``, ``categorical``, ``one-hot``,
                ``tokens``, ``list`` or ``ignore``.
        """
        columns = {"node": id_column} if id_column else {}
        return cls.from_tables(edges, nodes=nodes, columns=columns, types=types)

    @classmethod
    def from_graphframe(
        cls, graph: Any, *, types: Mapping[str, str] | None = None
    ) -> AttributedGraph:
        """A GraphFrame, whose vertices are read as ``from_node_table`` reads them."""
        return cls.from_node_table(graph.edges, graph.vertices, id_column="id", types=types)

    @classmethod
    def from_networkx(
        cls, spark: SparkSession, graph: Any, *, types: Mapping[str, str] | None = None
    ) -> AttributedGraph:
        """A NetworkX graph, whose node data are read as ``from_node_table`` reads columns."""
        _require_session(spark, "from_networkx")
        if not (hasattr(graph, "nodes") and hasattr(graph, "edges")):
            raise InputError(f"graph must be a NetworkX graph, not {type_name(graph)}.")
        if any(weight != 1 for *_, weight in graph.edges(data="weight", default=1)):
            warnings.warn("graph: edge weights are ignored.", stacklevel=2)
        edges, nodes = (from_arrow(spark, t) for t in objects.networkx_tables(graph, "graph"))
        return cls.from_node_table(edges, nodes, id_column=nodes.columns[0], types=types)

    @classmethod
    def from_pandas(
        cls,
        spark: SparkSession,
        edges: Any,
        attributes: Any,
        *,
        id_column: str | None = None,
        types: Mapping[str, str] | None = None,
    ) -> AttributedGraph:
        """pandas frames. ``attributes`` is a node table unless it has an ``attribute`` column.

        A node table's ids may be its index, if the index has a name.
        """
        _require_session(spark, "from_pandas")
        for name, frame in (("edges", edges), ("attributes", attributes)):
            if not isinstance(frame, pd.DataFrame):
                raise InputError(f"{name} must be a pandas DataFrame, not {type_name(frame)}.")
        if attributes.index.name is not None and attributes.index.name not in attributes:
            id_column = id_column or str(attributes.index.name)
            attributes = attributes.reset_index()
        links = from_arrow(spark, objects.pandas_table(edges, "edges"))
        table = Table(
            from_arrow(spark, objects.pandas_table(attributes, "attributes")), "attributes", ""
        )
        options = ReadOptions("attributes", columns={"node": id_column} if id_column else {})
        if types or canonical.is_node_table(table, options):
            return cls.from_node_table(links, table.frame, id_column=id_column, types=types)
        return cls.from_tables(links, attributes=table.frame, columns=options.columns)

    @classmethod
    def from_scipy(
        cls,
        spark: SparkSession,
        adjacency: Any,
        attributes: Any,
        *,
        node_ids: Sequence[Any] | None = None,
        attribute_names: Sequence[Any] | None = None,
    ) -> AttributedGraph:
        """Sparse or dense matrices with a row per node. Without names, they count from 0."""
        _require_session(spark, "from_scipy")
        tables = objects.matrix_tables(adjacency, attributes, "matrices", node_ids, attribute_names)
        if objects.has_weights(adjacency):
            warnings.warn("matrices: edge weights are ignored.", stacklevel=2)
        edges, rows, nodes = (None if t is None else from_arrow(spark, t) for t in tables)
        columns = {"nodes.node": objects.ID}
        return cls.from_tables(edges, nodes=nodes, attributes=rows, columns=columns)


def _require_session(spark: Any, function: str) -> None:
    if not hasattr(spark, "createDataFrame"):
        raise InputError(
            f"{function} takes a SparkSession first, not {type_name(spark)}. Get one with "
            "SparkSession.builder.getOrCreate()."
        )


def _names(names: str | Sequence[str]) -> list[str]:
    return names.split(",") if isinstance(names, str) else list(names)
