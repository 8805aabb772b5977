"""Clean a graph once: on the driver if it has room, and otherwise on the engine."""

from contextlib import suppress
from itertools import count

from pyspark.sql import DataFrame

from amen_spark.graph.given import GivenGraph
from amen_spark.graph.ids import Keys
from amen_spark.graph.on_driver.cleaning import cleaned
from amen_spark.graph.on_driver.columns import CannotCleanOnDriver
from amen_spark.graph.on_driver.graph import GraphOnDriver
from amen_spark.graph.on_engine.checks import check
from amen_spark.graph.on_engine.cleaning import CleanTables
from amen_spark.graph.on_engine.graph import GraphOnEngine
from amen_spark.graph.on_engine.totals import keys_collide, take_totals
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.graph.sizes import SizeRange
from amen_spark.graph.typed import TypedInput
from amen_spark.runtime.workspace import Workspace


def prepare(
    graph: GivenGraph,
    neighborhoods: DataFrame | None,
    sizes: SizeRange,
    workspace: Workspace,
    driver_room: float = 0,
) -> PreparedGraph:
    """Clean and count the input, or raise an InputError that says what is wrong with it.

    An input of up to ``driver_room`` bytes is cleaned on the driver.
    """
    with workspace.stage("Cleaning the graph"):
        given = TypedInput(graph, neighborhoods, workspace)
        rows, size = given.measure()
        workspace.expect(rows)
        tables = CleanTables(given, sizes, workspace)
        if size < driver_room:
            with suppress(CannotCleanOnDriver):
                arrays = cleaned(given.collected(), sizes)
                check(tables, arrays.totals)
                return GraphOnDriver(given, arrays, workspace)
        for salt in count():
            totals = take_totals(tables, Keys(salt))
            check(tables, totals)
            if not keys_collide(totals):
                break
        return GraphOnEngine(tables, Keys(salt), totals)
