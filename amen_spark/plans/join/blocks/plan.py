"""Join blocks of nodes instead of rows.

1. Edges, attributes and memberships meet in their node's *home* block.
2. Each home is joined with its nodes' neighbors, and sums over their edges.
3. Each block of neighborhoods is joined with its members, and sums over them and their edges.
4. What bounds leave in doubt is joined with the members' homes, which sum their part of it.
5. A groupBy adds up x_I, x_E and the volume per neighborhood and attribute.
"""

from functools import partial

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.graph.prepared import PreparedGraph
from amen_spark.measures.measure import BASIC_SUMS
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.vocabulary import Needs
from amen_spark.plans.join.blocks import homes
from amen_spark.plans.join.blocks.layout import block_count, fits_in_blocks
from amen_spark.plans.join.blocks.neighborhoods import TERMS, Task, sum_up
from amen_spark.plans.join.terms import Sums
from amen_spark.plans.join.values import JoinValues
from amen_spark.plans.kernel.index import EXACT_SUM
from amen_spark.runtime.frames import cores_of, stack
from amen_spark.runtime.parcels import Blocks, Inbox, about
from amen_spark.runtime.workspace import Workspace


def sums_by_blocks(
    graph: PreparedGraph, features: DataFrame, scoring: Scoring, needs: Needs, workspace: Workspace
) -> Sums | None:
    """None if a node or a neighborhood is too large for one task, or for exact doubles."""
    counts, two_m = graph.counts, graph.counts.two_m
    wanted = {name: v for name, v in needs.columns().items() if v.operation != "of_subgraph"}
    if not fits_in_blocks(counts, len(wanted)):
        return None
    blocks = Blocks(block_count(counts, cores_of(graph.spark), len(wanted)))
    all_egonets = graph.are_egonets and not counts.filtered_neighborhoods
    rows = _rows_for_homes(graph, features, needs, workspace)
    if not all_egonets:
        rows["seats"] = graph.members
    task = Task(two_m, scoring, wanted, graph.levels if needs.columns("of_inside") else ())

    with workspace.stage("Gathering each node's edges"):
        posted = [blocks.post(rows.pop("edges"), partial(homes.to_both_homes, blocks))]
        posted += [blocks.post(t, partial(homes.to_homes, blocks, s)) for s, t in rows.items()]
        introduce = partial(homes.introduce, blocks, all_egonets=all_egonets)
        at_home = workspace.keep(blocks.relay(stack(posted), introduce))
    with workspace.stage("Summing over neighborhoods"):
        members = blocks.relay(at_home, lambda _, inbox: homes.describe(blocks, inbox, two_m))
        summed = workspace.keep(
            blocks.relay(members, lambda to, inbox: sum_up(blocks, to, inbox["members"], task))
        )
    columns = dict.fromkeys(("c", *BASIC_SUMS), "long") | dict.fromkeys(
        ("strength", *wanted), "double"
    )
    totals = blocks.deliver(
        about(summed, "totals"),
        lambda _, inbox: pd.DataFrame(dict(inbox["totals"])),
        ", ".join(f"{name} {kind}" for name, kind in columns.items()),
    )
    # No sum is more than twice its neighborhood's strength, nor that more than (2m)^2.
    if 2 * two_m**2 > EXACT_SUM and totals.where(2 * F.col("strength") > EXACT_SUM).head(1):
        return None

    asked = about(summed, "terms", "questions")
    parts = blocks.deliver(
        asked.union(at_home) if counts.binary else asked,
        lambda _, inbox: _parts_of_terms(inbox, two_m),
        ", ".join(["c long, attribute long", *(f"{name} double" for name in TERMS)]),
    )
    terms = parts.groupBy("c", "attribute").agg(*(F.sum(name).alias(name) for name in TERMS))
    return Sums(totals.drop("strength"), terms.withColumn("x_i", F.col("x_i") / two_m))


def _rows_for_homes(
    graph: PreparedGraph, features: DataFrame, needs: Needs, workspace: Workspace
) -> dict[str, DataFrame]:
    """By subject. Columns that say nothing in this graph are left out."""
    counts = graph.counts
    carried = ["attribute"] * bool(counts.categorical) + ["x"] * bool(counts.numeric)
    rows = {"edges": graph.edges, "held": features.select("node", "feature", *carried)}
    if needs:
        with workspace.stage("Measuring nodes and edges"):
            values = JoinValues.of_graph(graph, features, needs, workspace, weighted=False)
            rows["edges"], nodes = values.for_the_kernel(workspace)
            rows |= {"values": nodes} if len(nodes.columns) > 1 else {}
    return rows


def _parts_of_terms(inbox: Inbox, two_m: int) -> pd.DataFrame:
    names = ["c", "attribute", *TERMS]
    parts = pd.DataFrame({name: inbox["terms"][name] for name in names})
    if len(inbox["questions"]["c"]):
        answers = homes.answer(inbox, two_m).reindex(columns=names, fill_value=0.0)
        return pd.concat([parts, answers]) if len(parts) else answers
    return parts
