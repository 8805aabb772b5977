"""Print the top of a ranking: as findings, or as its plain rows."""

from collections.abc import Mapping

from amen_spark.cli import summary, terminal
from amen_spark.measures.risk.learning import Validation
from amen_spark.ranking.criterion import Criterion
from amen_spark.ranking.findings import Findings
from amen_spark.ranking.ordering import Ranking
from amen_spark.ranking.reasons import reason_for


def print_statuses(ranking: Ranking) -> None:
    left = sum(ranking.statuses.values()) - ranking.ranked
    statuses = ", ".join(f"{n:,} {s}" for s, n in ranking.statuses.items() if s != "ok")
    terminal.say(
        f"Ranked {ranking.ranked:,}{f'; not ranked: {statuses}' if left and statuses else ''}."
    )


def print_findings(findings: Findings, criterion: Criterion, names: Mapping[str, str]) -> None:
    if findings.listed:
        terminal.say()
        terminal.say(f"Findings, from the {criterion.end}est {criterion.measure}:")
        rows = []
        for number, finding in enumerate(findings.listed, 1):
            row, name = finding.row, str(finding.row["neighborhood"])
            alike = f" (and {len(finding.alike):,} like it)" if finding.alike else ""
            shown = [terminal.clipped(names.get(name, ""), 32)] if names else []
            why = reason_for(row, criterion) + alike
            rows.append([number, name, *shown, row[criterion.measure], row["size"], why])
        header = [
            "#",
            "neighborhood",
            *(["name"] if names else []),
            criterion.measure,
            "size",
            "why",
        ]
        terminal.table(header, rows, last_in_full=True)
    if findings.footnote:
        terminal.say(findings.footnote)
    terminal.say()


def print_rows(ranking: Ranking, criterion: Criterion, count: int) -> None:
    if not (rows := ranking.most_anomalous(count)):
        return
    terminal.say()
    terminal.say("Most anomalous:")
    scores = list(dict.fromkeys([criterion.measure, "normality"]))
    reason = f"{criterion.measure}_reason"
    has_reason = reason in rows[0]
    terminal.table(
        [
            "rank",
            "neighborhood",
            *scores,
            "size",
            "internal",
            "boundary",
            "reason" if has_reason else "focus",
        ],
        [
            [
                place,
                str(row["neighborhood"]),
                *(row[n] for n in (*scores, "size", "internal_edges", "boundary_edges")),
                row[reason] if has_reason else summary.focus_text(row["focus"]),
            ]
            for place, row in enumerate(rows, 1)
        ],
    )
    terminal.say()


def print_validation(found: Validation) -> None:
    auc = (
        "cannot be cross-validated"
        if found.auc is None
        else f"has a cross-validated ROC AUC of {found.auc:.2f}"
    )
    terminal.say(
        f"Learned from {found.frauds:,} frauds and {found.others:,} others: risk {auc}; the best "
        f"single measure, {found.best_measure}, has {found.best_auc:.2f}."
    )
