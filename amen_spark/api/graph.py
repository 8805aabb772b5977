"""The public graph, and the ways to make one from Python objects."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from amen_spark.graph.given import GivenGraph
from amen_spark.io.read import canonical, objects
from amen_spark.io.read.options import ReadOptions, Table
from amen_spark.runtime.frames import from_arrow


class AttributedGraph(GivenGraph):
    """An undirected graph whose nodes have attributes.

    Args:
        edges: ``src`` and ``dst``. Direction, repeats and self-loops are dropped.
        attributes: ``node`` and ``attribute``; optionally ``value``, a number, and ``category``,
            a label that makes the attribute categorical.
    """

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
            types: per column, ``binary``, ``numeric``, ``categorical``, ``one-hot``, ``tokens``
                or ``ignore``.
        """
        reading = canonical.Reading()
        options = ReadOptions("nodes", columns={"node": id_column} if id_column else {})
        table = canonical.node_table_of(
            Table(nodes, "nodes", ""), options, reading, {**(types or {})}
        )
        graph = cls(
            canonical.edges_of(Table(edges, "edges", ""), ReadOptions(), reading), table.attributes
        )
        graph._nodes = table.ids
        for message in reading.warnings:
            warnings.warn(message, stacklevel=2)
        return graph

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
        reading = canonical.Reading()
        links = canonical.edges_of(Table(links, "edges", ""), ReadOptions(), reading)
        graph = cls(links, canonical.attributes_of(table, options, reading))
        for message in reading.warnings:
            warnings.warn(message, stacklevel=2)
        return graph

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
        tables = objects.matrix_tables(adjacency, attributes, "matrices", node_ids, attribute_names)
        edges, rows, nodes = (from_arrow(spark, table) for table in tables)
        graph = cls(edges, rows)
        graph._nodes = nodes
        return graph
