"""amen-spark compare"""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.io.manifest import LostManifest, Manifest
from amen_spark.measures.registry import measure_names
from amen_spark.measures.risk.learning import RISK
from amen_spark.option import Option, Place, Settings, required
from amen_spark.ranking.comparison import (
    CHANGES,
    LEAST_SCORE_CHANGE,
    change_in_score,
    compare,
    with_moves,
)
from amen_spark.ranking.criterion import Criterion
from amen_spark.ranking.ordering import RANK_DECIMALS
from amen_spark.runs import shared_options as shared
from amen_spark.runs.command import Command, Requirements
from amen_spark.runs.run import Run
from amen_spark.runs.wording import comparisons as wording
from amen_spark.runtime.frames import to_arrow

_RESULTS = (
    Option(
        "old",
        "a result: PATH or table:NAME, then any /KEY=VALUE or @VERSION",
        "OLD",
        positional=True,
        names=Place.RESULT,
    ),
    Option("new", "the later result", "NEW", positional=True, names=Place.RESULT),
)
_KIND = "comparison"
_USUAL_TOP = 100
_TOP = Option(
    "top",
    f"list what entered and left the first N ranks (default: {_USUAL_TOP}, or a fifth of a short "
    "ranking), and store the columns old_score, new_score and move",
    "N",
    int,
)
_MOVES = ("entered", "left", "up", "down", "same")


def requirements(settings: Settings) -> Requirements:
    names = [required(settings, "old", "OLD"), required(settings, "new", "NEW")]
    if settings["top"] is not None and settings["top"] < 1:
        raise InputError("--top takes a number of at least 1.")
    return Requirements(results=names, target=shared.target_of(settings, _KIND), on_executors=())


def compare_results(run: Run) -> None:
    with run.stage("Comparing"):
        (old, before), (new, after) = (run.ranking_at(run.settings[age]) for age in ("old", "new"))
        criteria = _criterion(old, before), _criterion(new, after)
        ranked = new.dropna(subset="rank").limit(5 * _USUAL_TOP).count()
        top, plain = run.settings["top"] or max(1, ranked // 5), compare(old, new)
        measures = criteria[0].measure, criteria[1].measure
        moves = run.workspace.keep(with_moves(plain, old, new, measures, top))
    warnings = parameter_warnings(before, after)
    run.warn(*warnings)
    measure = measures[0] if measures[0] == measures[1] else None
    least = LEAST_SCORE_CHANGE * _range_of(measure, moves)
    by_score = moves.withColumn("by_score", change_in_score(least))
    totals = run.outcome.counts = _totals(
        by_score if measure else moves.withColumn("by_score", F.col("change"))
    )
    run.say(*wording.totals_compared(totals, criteria, top, least))
    run.show(wording.page_compared(by_score, totals, criteria, top, run.settings["show"]))
    changes = moves if run.settings["top"] else moves.select(*plain.columns)
    facts = {age: run.paths.given[age] for age in ("old", "new")}
    run.publish(changes, lambda: run.manifest(_KIND, **facts, warnings=warnings))
    run.say_written()


def _criterion(ranking: DataFrame, manifest: Manifest) -> Criterion:
    """Without a manifest, the measure and the end by which the first ranks are in order."""
    if rank_by := manifest.get("parameters", {}).get("rank_by"):
        return Criterion.parse(rank_by)
    names = [name for name in (RISK, "normality", *measure_names()) if name in ranking.columns]
    first = to_arrow(ranking.dropna(subset="rank").orderBy("rank").select(*names).limit(1_000))
    for name, values in first.to_pandas().astype(float).round(RANK_DECIMALS).items():
        if values.nunique() > 1 and (
            values.is_monotonic_increasing or values.is_monotonic_decreasing
        ):
            return Criterion(name, "low" if values.is_monotonic_increasing else "high")
    return Criterion.parse("normality")


def _range_of(measure: str | None, moves: DataFrame) -> float:
    if measure in (None, "normality", RISK):
        return 1.0
    ends = moves.agg(F.percentile("old_score", [0.01, 0.99])).head(1)[0][0]
    return float(f"{ends[1] - ends[0]:.1g}") if ends else 0.0


def parameter_warnings(old: Manifest, new: Manifest) -> list[str]:
    lost = [
        f"The {age} run's parameters are unknown, because {run.reason}"
        for age, run in (("old", old), ("new", new))
        if isinstance(run, LostManifest)
    ]
    if lost:
        return lost

    def parameters(run: Manifest) -> dict[str, Any]:
        return run["parameters"] | {"attribute-type": run["input_options"]["attribute_type"]}

    before, after = parameters(old), parameters(new)
    # Release 0.1.0 recorded no versions, and had the first of each measure.
    versions = {
        name: [run.get("measure_versions", {}).get(name, 1) for run in (old, new)]
        for name in sorted(set(before.get("measures") or ()) & set(after.get("measures") or ()))
    }
    changed = [
        f"{name} has changed its definition, from version {then} to {now}, so its scores and any "
        "ranks by it cannot be compared."
        for name, (then, now) in versions.items()
        if then != now
    ]
    if (
        None not in (numberings := {run.get("numbering") for run in (old, new)})
        and len(numberings) > 1
    ):
        changed.append(
            "The two rankings' groups come from unrelated runs of find, so an id may name another "
            "group in each. Give find --previous, so that groups keep their ids."
        )
    return changed + [
        f"The runs' parameters differ: {name} was {before.get(name)} and is now {after.get(name)}."
        for name in before | after
        if before.get(name) != after.get(name)
    ]


def _totals(changes: DataFrame) -> dict[str, int]:
    totals = dict.fromkeys([*CHANGES, "focus_changed", *_MOVES], 0)
    counted = changes.groupBy("by_score", "focus_changed", "move").count().collect()
    for change, refocused, move, rows in counted:
        for name in filter(None, [change, refocused and "focus_changed", move]):
            totals[name] += rows
    return totals


COMMAND = Command(
    "compare",
    "Show what changed between two results.",
    {
        "results": (*_RESULTS, _TOP),
        "output (optional)": (*shared.OUTPUT, shared.SUMMARY),
        "running": shared.RUNNING,
    },
    requirements,
    compare_results,
    examples=("out/day=1 out/day=2",),
)
