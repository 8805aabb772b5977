"""The public entry points: a graph in, an ordered table out."""

from collections.abc import Iterable, Mapping, Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.errors import InputError, require_choice
from amen_spark.graph.attributed import AttributedGraph
from amen_spark.graph.prepared import PreparedGraph, SizeRange, prepare
from amen_spark.io.workspace import FolderWorkspace, Workspace
from amen_spark.measures.columns import with_measures
from amen_spark.measures.registry import Needs, anomaly_sign, needs_of, select, sum_columns
from amen_spark.normality.broadcast import plan as broadcast_plan
from amen_spark.normality.join import plan as join_plan
from amen_spark.normality.planning import PLANS, choose_plan
from amen_spark.normality.settings import Scoring
from amen_spark.ordering import Ranking, order_by

_DETAILS = ("size", "internal_edges", "boundary_edges", "focus")


def rank(
    graph: AttributedGraph,
    neighborhoods: DataFrame | None = None,
    *,
    norm: str = "l2",
    k: int = 3,
    weights: Mapping[str, float] | None = None,
    variant: str = "paper",
    min_size: int | None = None,
    max_size: int | None = None,
    measures: str | Iterable[str] = (),
    rank_by: str = "normality",
    plan: str = "auto",
    work_dir: str | None = None,
) -> DataFrame:
    """Rank neighborhoods from most to least anomalous.

    The work is done before this returns. The result is cached, and ``unpersist()`` on it
    releases all that the call left in the cache.

    Args:
        graph: the graph.
        neighborhoods: ``neighborhood`` and ``node``. Leave it out to rank egonets.
        norm: ``l2``, ``l1`` or ``top-k``.
        k: the size of a ``top-k`` focus.
        weights: attribute names and their weights, used instead of a norm.
        variant: ``paper``, or ``authors`` for the volume that the authors' program uses.
        min_size: leave out smaller neighborhoods.
        max_size: leave out larger neighborhoods.
        measures: add a column for each, or for ``all`` (which leaves out ``soda``).
        rank_by: the measure that orders the ranks, most anomalous first.
        plan: ``auto``, ``join`` or ``broadcast``. They give the same table.
        work_dir: cache nothing, and hold tables under this folder, which the result reads from.

    Returns:
        One row per neighborhood, in no particular order: ``neighborhood``, ``rank``,
        ``normality``, ``status``, ``size``, ``internal_edges``, ``boundary_edges``, ``focus``,
        then the measures.

    Raises:
        InputError: if an argument or the data is wrong.
    """
    scoring, sizes = Scoring(norm, k, variant, weights), SizeRange(min_size, max_size)
    require_choice("plan", plan, PLANS)
    added = select(measures, rank_by)
    with open_workspace(work_dir) as workspace:
        prepared = prepare(graph, neighborhoods, sizes, workspace)
        choice = choose_plan(graph.edges.sparkSession, prepared.counts, plan)
        return workspace.hand_over(
            rank_prepared(prepared, scoring, choice.plan, workspace, added, rank_by).table
        )


def terms(
    graph: AttributedGraph,
    neighborhoods: DataFrame | None = None,
    *,
    variant: str = "paper",
    min_size: int | None = None,
    max_size: int | None = None,
    work_dir: str | None = None,
) -> DataFrame:
    """The terms of every candidate attribute of every neighborhood.

    Arguments and caching are as for ``rank``. Nothing is pruned, so this costs more.

    Returns:
        ``neighborhood``, ``attribute``, the raw ``x_i``, ``x_e`` (minus E) and ``volume`` (V),
        the normalized ``internal`` and ``external``, and their sum ``x``.
    """
    scoring, sizes = Scoring(variant=variant, every_term=True), SizeRange(min_size, max_size)
    with open_workspace(work_dir) as workspace:
        prepared = prepare(graph, neighborhoods, sizes, workspace)
        *_, named = join_plan.named_terms(prepared, scoring, Needs.NOTHING, workspace)
        table = named.join(prepared.neighborhoods, "c").select(
            "neighborhood",
            F.col("name").alias("attribute"),
            *("x_i", "x_e", "volume", "internal", "external"),
            (F.col("internal") + F.col("external")).alias("x"),
        )
        return workspace.hand_over(table)


def open_workspace(work_dir: str | None) -> Workspace:
    return FolderWorkspace(str(work_dir)) if work_dir else Workspace()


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
    needs = needs_of(measures)
    scored = (join_plan if plan == "join" else broadcast_plan).score(
        graph, scoring, needs, workspace
    )
    status = (
        F.when(F.col("normality").isNull(), "no_attributes")
        .when(F.col("size") == 1, "singleton")
        .otherwise("ok")
    )
    with workspace.stage("Scoring and ranking"):
        scored = workspace.keep(
            scored.select(
                "neighborhood", "normality", status.alias("status"), *_DETAILS, *sum_columns(needs)
            )
        )
        if measures:
            scored = workspace.keep(with_measures(scored, measures, graph.counts))
        key = F.when(F.col("status") == "ok", anomaly_sign(rank_by) * F.col(rank_by))
        return order_by(scored, key, graph.counts.neighborhoods)


def check_weights(graph: PreparedGraph, scoring: Scoring) -> None:
    if scoring.weights is None:
        return
    named = graph.names.where(F.col("name").isin(list(scoring.shares))).collect()
    if unknown := sorted(set(scoring.shares) - {row["name"] for row in named}):
        raise InputError(
            f"A weight is given for {unknown[0]!r}, but no node has that attribute. "
            "Check its spelling, or drop it."
        )
