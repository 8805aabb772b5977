"""Prepare a graph for a public function, which passes its warnings on to the caller."""

import warnings

from pyspark.sql import DataFrame

from amen_spark.errors import InputError, type_name
from amen_spark.graph.given import GivenGraph
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.graph.preparing import prepare
from amen_spark.graph.sizes import SizeRange
from amen_spark.plans.choice import driver_room
from amen_spark.runtime.workspace import Workspace


def prepare_and_warn(
    graph: GivenGraph,
    neighborhoods: DataFrame | None,
    sizes: SizeRange,
    workspace: Workspace,
    plan: str = "join",
) -> PreparedGraph:
    if not isinstance(graph, GivenGraph):
        raise InputError(
            f"graph must be an AttributedGraph, not {type_name(graph)}. Make one with "
            "AttributedGraph.from_networkx, from_pandas, from_scipy or from_tables."
        )
    prepared = prepare(
        graph, neighborhoods, sizes, workspace, driver_room(graph.edges.sparkSession, plan)
    )
    for message in prepared.warnings:
        warnings.warn(message, stacklevel=3)
    return prepared
