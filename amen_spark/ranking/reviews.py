"""The user's verdicts, checked and matched to neighborhoods. Only they reach the driver."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.graph.respelling import respelled
from amen_spark.graph.spelling import ADVICE
from amen_spark.measures.risk.features import FOLDS
from amen_spark.runtime.frames import from_pandas, to_arrow
from amen_spark.runtime.workspace import Workspace

MOST_LABELS = 20_000
_LEAST_ASSUMED_FINE, _ASSUMED_PER_FRAUD = 200, 4
# With so many labels of 0, or one for every two frauds if that is more, none is assumed.
_ENOUGH_FINE = 20


@dataclass(frozen=True)
class Labels:
    """``table`` has ``neighborhood``, and ``anomalous`` unless it only lists the anomalies."""

    table: DataFrame
    source: str


@dataclass
class Reviews:
    """``rows``: ``c``, ``id`` as text, ``size``, ``is_fraud``, ``is_reviewed`` and ``fold``."""

    rows: pd.DataFrame
    source: str
    warnings: list[str] = field(default_factory=list)

    @property
    def classes(self) -> set[bool]:
        """The verdicts that were given."""
        return set(map(bool, self.rows.loc[self.rows["is_reviewed"], "is_fraud"]))


def reviews_of(
    graph: PreparedGraph, labels: Labels, space: Workspace, *, needs_frauds: bool = True
) -> Reviews:
    source, name = labels.source, F.col("neighborhood").cast("string").alias("id")
    verdict = F.col("anomalous") if "anomalous" in labels.table.columns else F.lit(True)
    given = labels.table.select(name, verdict.alias("is_fraud")).dropna().distinct()
    known = graph.neighborhoods.select("c", name, "size")
    verdicts = to_arrow(given.limit(MOST_LABELS + 1)).to_pandas().sort_values("id")
    if len(verdicts) > MOST_LABELS:
        raise InputError(
            f"{source}: it has more than {MOST_LABELS:,} labels, and they are fitted on the "
            "driver. Give a sample of them, with all the frauds if you can."
        )
    matched = graph.called(verdicts["id"].unique().tolist())
    absent = verdicts["id"][~verdicts["id"].isin(matched["neighborhood"].astype(str))].unique()
    same, alike = respelled(graph, absent.tolist(), space)
    if same:
        verdicts = verdicts.assign(id=[same.get(n, n) for n in verdicts["id"]]).drop_duplicates()
        matched = graph.called(verdicts["id"].unique().tolist())
    if len(both := verdicts["id"][verdicts["id"].duplicated()]):
        raise InputError(
            f"{source}: {both.iloc[0]!r} is labelled both ways. Keep one; or, if each row is a "
            "transaction, give the table a column called transaction_id."
        )
    matched["id"] = matched.pop("neighborhood").astype(str)
    rows, warnings = matched.merge(verdicts, on="id").assign(is_reviewed=True), []
    if len(unknown := verdicts["id"][~verdicts["id"].isin(rows["id"])]):
        example = known.agg(F.min("id")).head(1)[0][0]
        text = (
            f"{source}: {len(unknown):,} of {len(verdicts):,} labels, such as {unknown.iloc[0]!r}, "
            f"name no neighborhood (their ids look like {example!r})"
        )
        advice = "".join(
            f" {theirs!r} differs from {ours!r} only in its spelling. {ADVICE}"
            for theirs, ours in list(alike.items())[:1]
        )
        if rows.empty or (needs_frauds and not rows["is_fraud"].any()):
            advice = advice or " Use ids from the ranking."
            raise InputError(f"{text}, and no fraud is left.{advice}")
        warnings.append(f"{text}, and are passed over.{advice}")
    frauds, others = rows["is_fraud"].sum(), (~rows["is_fraud"].astype(bool)).sum()
    if needs_frauds and not frauds:
        raise InputError(
            f"{source}: none of its {len(rows):,} labels is a fraud, so there is nothing to learn. "
            "Label at least one neighborhood with 1, or add --survey to go on looking."
        )
    if frauds and (count := stand_ins_for(frauds, others)):
        drawn = _assumed_fine(known, from_pandas(graph.spark, verdicts[["id"]]), count)
        if drawn.empty and not others:
            raise InputError(
                f"{source}: every neighborhood is labelled a fraud. Label some with 0."
            )
        rows = pd.concat([rows, drawn]) if len(drawn) else rows
        has = f"has only {others:,} label(s) of 0" if others else "lists only frauds"
        warnings += [
            f"{source} {has}, so {len(drawn):,} neighborhoods drawn at random stand for the rest. "
            f"{'More labels' if others else 'Labels'} of 0 would sharpen the ranking."
        ] * (len(drawn) > 0)
    rows = rows.astype({"is_fraud": bool, "is_reviewed": bool})
    # A fold is an id's place in a hashed order, so the labels' order in the file means nothing.
    order = pd.util.hash_array(rows["id"].to_numpy(object))
    rows = rows.iloc[np.lexsort((order, rows["is_fraud"]))].reset_index(drop=True)
    return Reviews(rows.assign(fold=np.arange(len(rows)) % FOLDS), source, warnings)


def stand_ins_for(frauds: int, others: int) -> int:
    """How many unreviewed rows are taken for fine. They give way to labels of 0 by degrees."""
    most = min(MOST_LABELS, max(_LEAST_ASSUMED_FINE, _ASSUMED_PER_FRAUD * frauds))
    return round(most * max(0, 1 - others / max(_ENOUGH_FINE, frauds / 2)))


def _assumed_fine(known: DataFrame, given: DataFrame, count: int) -> pd.DataFrame:
    others = known.join(F.broadcast(given), "id", "anti").orderBy(F.xxhash64("id")).limit(count)
    return to_arrow(others).to_pandas().assign(is_fraud=False, is_reviewed=False)
