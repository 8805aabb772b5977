"""From a prepared graph to its ranking, by either plan."""

from collections.abc import Sequence

from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.measures.applying import needs_of
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.registry import anomaly_sign, named, select
from amen_spark.plans.broadcast import plan as broadcast_plan
from amen_spark.plans.join import plan as join_plan
from amen_spark.ranking.measure_columns import with_measures
from amen_spark.ranking.ordering import Ranking, order_by
from amen_spark.runtime.workspace import Workspace

_DETAILS = ("size", "internal_edges", "boundary_edges", "focus")


def measures_for(graph: PreparedGraph, names: Sequence[str], rank_by: str) -> tuple[list[str], str]:
    """The measures to add and the one to rank by. Without attributes there is no normality."""
    if rank_by == "normality" and not graph.counts.attributes:
        rank_by = "deviation"
    return select(names, rank_by), rank_by


def rank_prepared(
    graph: PreparedGraph,
    scoring: Scoring,
    plan: str,
    workspace: Workspace,
    measures: Sequence[str] = (),
    rank_by: str = "normality",
) -> Ranking:
    """The ranking, which reads from the workspace until it is written or handed over."""
    check_weights(graph, scoring)
    added = named(measures)
    needs = needs_of(added)
    scored = (join_plan if plan == "join" else broadcast_plan).score(
        graph, scoring, needs, workspace
    )
    status = (
        F.when(F.col("normality").isNull() & F.lit(graph.counts.attributes > 0), "no_attributes")
        .when(F.col("size") == 1, "singleton")
        .otherwise("ok")
    )
    with workspace.stage("Scoring and ranking"):
        scored = workspace.keep(
            scored.select(
                "neighborhood", "normality", status.alias("status"), *_DETAILS, *needs.columns()
            )
        )
        if measures:
            scored = workspace.keep(with_measures(scored, added, graph.counts))
        key = F.when(F.col("status") == "ok", anomaly_sign(rank_by) * F.col(rank_by))
        return order_by(scored, key, graph.counts.neighborhoods)


def check_weights(graph: PreparedGraph, scoring: Scoring) -> None:
    if scoring.weights is None:
        return
    known = graph.names.where(F.col("name").isin(list(scoring.shares))).collect()
    if unknown := sorted(set(scoring.shares) - {row["name"] for row in known}):
        raise InputError(
            f"A weight is given for {unknown[0]!r}, but no node has that attribute. "
            "Check its spelling, or drop it."
        )
