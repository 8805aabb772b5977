"""What the page shows of a ranking, cut to a size that does not depend on the graph."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.explanation.parts import explain_one, is_as_ranked
from amen_spark.explanation.surroundings import surroundings
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.io.manifest import Manifest
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.registry import measure_names
from amen_spark.measures.risk.learning import REVIEWED, RISK
from amen_spark.ranking.criterion import Criterion
from amen_spark.ranking.findings import Finding, Page, TopRows
from amen_spark.ranking.reasons.page import Reasons
from amen_spark.ranking.reviews import Reviews
from amen_spark.report.drawing import LISTED, as_text, detail_of
from amen_spark.runtime.frames import with_ids
from amen_spark.runtime.workspace import Workspace

MOST_ANOMALOUS, MOST_NORMAL = 100, 20
# Twice a typical deviation; below it the leading reason is noise.
_NOTABLE = 14


@dataclass
class ReportedResult:
    label: str
    manifest: Manifest
    warnings: list[str]
    distributions: dict[str, pd.DataFrame] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    # The rows that no longer score as they did.
    changed: list[str] = field(default_factory=list)
    footnote: str | None = None
    # The labels that the run was given, as pairs of an id and 1 or 0.
    reviewed: list[tuple[str, int]] = field(default_factory=list)


@dataclass(frozen=True)
class ReportedPage:
    rows: Page
    reasons: Reasons


def remembered_survey(
    listed: Sequence[Finding], reasons: Sequence[str], reviews: Reviews | None
) -> dict[str, Any]:
    """For a manifest. A result without risk has no other record of what was reviewed."""
    page = [[str(f.row["neighborhood"]), why] for f, why in zip(listed, reasons, strict=True)]
    is_unrecorded = reviews is not None and True not in reviews.classes
    return {"page": page, "fine": reviews.rows["id"].tolist() if reviews and is_unrecorded else []}


def _surveyed(ranking: DataFrame, page: Sequence[Sequence[str]]) -> list[Finding]:
    rows = with_ids(ranking, [name for name, _ in page]).collect() if page else []
    by_id = {str(row["neighborhood"]): row for row in rows}
    return [Finding(by_id[name], picked=why) for name, why in page if name in by_id]


def list_rows(
    result: ReportedResult,
    ranking: DataFrame,
    graph: PreparedGraph | None,
    names: DataFrame | None,
    scoring: Scoring,
    workspace: Workspace,
    *,
    as_rows: bool = False,
    page: ReportedPage | None = None,
) -> None:
    """Fill in the two ends of the ranking; with the graph, each has its drawing and explanation.

    ``page`` is this ranking's, if the run has it already.
    """
    ranked = ranking.dropna(subset="rank")
    parameters = result.manifest.get("parameters", {})
    criterion = Criterion.parse(parameters.get("rank_by", "normality"))
    # In a short ranking the contrast is its last fifth.
    normal = min(MOST_NORMAL, ranked.limit(5 * MOST_NORMAL).count() // 5)
    last = ranked.orderBy(F.desc("rank")).head(normal)[::-1] if normal else []
    above = ranked.where(F.col("rank") < last[0]["rank"]) if last else ranked
    survey, are_egonets = result.manifest.get("survey"), parameters.get("egonets", False)
    page = page or ReportedPage(
        TopRows(ranking, criterion if result.manifest else None, graph),
        Reasons(ranking, are_egonets, graph),
    )
    if as_rows:
        top = [Finding(row) for row in above.orderBy("rank").head(MOST_ANOMALOUS)]
    elif survey:
        top, last = _surveyed(ranking, survey["page"]), []
    else:
        findings = page.rows.findings(MOST_ANOMALOUS, last[0]["rank"] if last else None)
        top, result.footnote = findings.listed, findings.footnote
    rows = [*(finding.row for finding in top), *last]
    reasons = (
        [str(f.picked) for f in top] if survey and not as_rows else page.reasons.of(top, criterion)
    )
    reasons += page.reasons.of(list(map(Finding, last)), criterion.opposite)
    previous, history = result.manifest.get("previous"), {}
    if previous and rows:
        found = with_ids(ranking, [str(row["neighborhood"]) for row in rows]).collect()
        history = {str(row["neighborhood"]): row for row in found}
    for place, row in enumerate(rows):
        is_top = place < len(top)
        entry = _row(row.asDict(True), is_normal=not is_top)
        entry["number"] = place + 1 if is_top else None
        entry["alike"] = [as_text(name) for name in top[place].alike] if is_top else []
        entry["alike"], entry["alike_count"] = entry["alike"][:LISTED], len(entry["alike"])
        entry["why"] = as_text(reasons[place], 400)
        if previous:
            first, is_new = history[entry["key"]]["first_listed"], entry["key"] in previous["new"]
            entry["listed"] = "new" if is_new else f"since {first}" if first else ""
            entry["previous_rank"] = history[entry["key"]]["previous_rank"]
        result.rows.append(entry)
    if "risk_reason" in ranking.columns:
        known = ranking.where(F.col("risk_reason").isin(REVIEWED["fraud"], REVIEWED["fine"]))
        verdicts = known.select("neighborhood", "risk_reason").collect()
        result.reviewed = sorted((str(n), int(why == REVIEWED["fraud"])) for n, why in verdicts)
    elif survey:
        result.reviewed = [(name, 0) for name in survey["fine"]]
    if graph is None or not rows:
        return
    levels = graph.levels if "ring" in ranking.columns else None
    by_id = {entry["key"]: (entry, row) for entry, row in zip(result.rows, rows, strict=True)}
    for near in surroundings(graph, list(by_id), names, workspace, may_sample=True):
        entry, row = by_id[str(near.neighborhood)]
        explanation = explain_one(near, graph.counts, scoring, row.asDict(True), levels)
        # An input that was edited since the run must not be drawn under the old score.
        if is_as_ranked(explanation, row.asDict()):
            entry["detail"] = detail_of(explanation, graph.are_egonets)
        else:
            result.changed.append(entry["id"])
        if graph.are_egonets:
            ego = (m["name"] for m in explanation["members"] if str(m["node"]) == entry["key"])
            entry["name"] = as_text(next(ego, None) or "")


def _row(row: dict[str, Any], *, is_normal: bool) -> dict[str, Any]:
    return {
        "id": as_text(row["neighborhood"]),
        "key": str(row["neighborhood"]),
        "name": "",
        "group": "normal" if is_normal else "anomalous",
        "focus": ", ".join(as_text(entry["attribute"]) for entry in row["focus"][:3]),
        "reason": row["deviation_reason"] if (row.get("deviation") or 0) > _NOTABLE else None,
        **{
            name: row[name]
            for name in ("rank", "normality", "size", "internal_edges", "boundary_edges")
        },
        "measures": {name: row[name] for name in (RISK, *measure_names()) if name in row},
    }
