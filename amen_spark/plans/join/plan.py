"""The join plan, from a prepared graph to one scored row per neighborhood."""

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.graph.prepared import PreparedGraph
from amen_spark.measures.normality.focus import choose_focus
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.vocabulary import COMMON_NEIGHBORS, Needs
from amen_spark.plans.join.sums import (
    NeighborhoodSums,
    Tallies,
    inner_tallies,
    neighborhood_sums,
)
from amen_spark.plans.join.tables import edge_table, graph_tables
from amen_spark.plans.join.terms import attribute_terms
from amen_spark.plans.join.values import JoinValues, with_common_neighbors
from amen_spark.runtime.frames import side_by_side, stack
from amen_spark.runtime.workspace import Workspace

# Above this many members, a neighborhood is too much for one task.
GIANT_SIZE = 50_000


def score(graph: PreparedGraph, scoring: Scoring, needs: Needs, workspace: Workspace) -> DataFrame:
    """One row per neighborhood, in the shape that both plans share."""
    values, sums, terms = named_terms(graph, scoring, needs, workspace)
    focus = _focus(terms, scoring)
    scored = stack(part.totals for part in sums).join(focus, "c", "left")
    if needs:
        members = stack(part.members for part in sums)
        with workspace.stage("Measuring"):
            scored = scored.join(values.sums(members, workspace), "c")
    has_attributes = F.col("focus").isNotNull()
    if scoring.weights is not None:
        # Terms cover the weighted attributes only, but any candidate makes the status ok.
        holders = graph.members.join(graph.features, "node", "semi").select("c").distinct()
        scored = scored.join(holders.withColumn("holds", F.lit(True)), "c", "left")
        has_attributes = F.col("holds").isNotNull()
    return scored.join(graph.neighborhoods.drop("size"), "c").select(
        "neighborhood",
        F.when(has_attributes, F.coalesce("normality", F.lit(0.0))).alias("normality"),
        "size",
        F.shiftright("inner_degree_sum", 1).alias("internal_edges"),
        (F.col("degree_sum") - F.col("inner_degree_sum")).alias("boundary_edges"),
        F.coalesce("focus", F.array()).alias("focus"),
        *needs.columns(),
    )


def named_terms(
    graph: PreparedGraph, scoring: Scoring, needs: Needs, workspace: Workspace
) -> tuple[JoinValues, list[NeighborhoodSums], DataFrame]:
    """The terms that the scoring needs, with their attributes' names, and what led to them."""
    features, names = graph.features, graph.names
    if scoring.weights is not None:
        shares = names.sparkSession.createDataFrame(
            list(scoring.shares.items()), "name string, share double"
        )
        names = names.join(shares, "name")
        if not needs:
            features = features.join(names, "attribute", "semi")
    spark, counts = graph.edges.sparkSession, graph.counts
    has_giants = counts.largest_neighborhood > GIANT_SIZE

    def weigh() -> JoinValues:
        kept = workspace.keep(features.drop("category"))
        edges = edge_table(graph, kept, needs, workspace)
        if needs.uses(COMMON_NEIGHBORS):
            edges = workspace.keep(with_common_neighbors(edges, graph))
        return JoinValues(graph, edges, kept, needs)

    def tally(spread: bool) -> Tallies:
        part = members
        if has_giants:
            giants = graph.neighborhoods.where(F.col("size") > GIANT_SIZE)
            part = members.join(giants, "c", "semi" if spread else "anti")
        return inner_tallies(
            edges,
            part,
            graph.most_reach,
            workspace,
            measured=list(needs.columns("over_internal_edges")),
            spread=spread,
            all_linked=graph.are_egonets,
        )

    with workspace.stage("Weighing edges"):
        values, members = side_by_side(spark, weigh, lambda: workspace.keep(graph.members))
        features, edges = values.features, values.edges_to_tally(workspace)
    with workspace.stage("Summing over neighborhoods"):
        spreads = [False, True] if has_giants else [False]
        tallies, tables = side_by_side(
            spark,
            lambda: list(map(tally, spreads)),
            lambda: graph_tables(graph, features, edges, workspace),
        )
        sums = [neighborhood_sums(tables, part, workspace) for part in tallies]
    with workspace.stage("Scoring attributes"):
        terms = stack(attribute_terms(tables, part, scoring, workspace) for part in sums)
    return values, sums, terms.join(names, "attribute")


def _focus(terms: DataFrame, scoring: Scoring) -> DataFrame:
    weighted = scoring.weights is not None
    x = (F.col("internal") + F.col("external")).alias("x")
    share = F.col("share") if weighted else F.lit(0.0).alias("share")
    by_name = F.sort_array(F.collect_list(F.struct("name", "internal", "external", x, share)))

    def entry(place: Column, weight: Column) -> Column:
        term = F.col("terms")[place]
        return F.struct(
            term["name"].alias("attribute"),
            weight.alias("weight"),
            term["internal"].alias("internal"),
            term["external"].alias("external"),
        )

    @F.pandas_udf("normality double, place array<int>, weight array<double>")  # type: ignore[call-overload]
    def closed_form(xs: pd.Series, shares: pd.Series) -> pd.DataFrame:
        sizes = xs.map(len).to_numpy()
        owner = np.repeat(np.arange(len(xs)), sizes)
        given = np.concatenate(shares.to_list()) if weighted else None
        focus = choose_focus(owner, np.concatenate(xs.to_list()), len(xs), scoring, given)
        place = focus.chosen - (np.cumsum(sizes) - sizes)[owner[focus.chosen]]
        cuts = focus.offsets[1:-1]
        return pd.DataFrame(
            {
                "normality": focus.normality,
                "place": np.split(place.astype(np.int32), cuts),
                "weight": np.split(focus.weight, cuts),
            }
        )

    return (
        terms.groupBy("c")
        .agg(by_name.alias("terms"))
        .withColumn("best", closed_form("terms.x", "terms.share"))
        .select(
            "c", "best.normality", F.zip_with("best.place", "best.weight", entry).alias("focus")
        )
    )
