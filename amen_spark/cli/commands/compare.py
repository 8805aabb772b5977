"""amen-spark compare"""

from collections import Counter
from contextlib import ExitStack
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.cli import shared_options as shared
from amen_spark.cli import terminal
from amen_spark.cli.loading import manifest, reserved_output
from amen_spark.cli.options import Command, Option, Settings, required
from amen_spark.cli.session import open_session
from amen_spark.io.manifest import LostManifest, Manifest
from amen_spark.io.publish.outputs import parse_reference, read_ranking
from amen_spark.ranking.comparison import CHANGES, compare

_RESULTS = (
    Option(
        "old",
        "a result: PATH or table:NAME, then any /KEY=VALUE or @VERSION",
        "OLD",
        positional=True,
    ),
    Option("new", "the later result", "NEW", positional=True),
)


def run(settings: Settings) -> None:
    names = [required(settings, "old", "OLD"), required(settings, "new", "NEW")]
    target = shared.target_of(settings, "comparison") if settings["output"] else None
    with open_session(settings) as session, ExitStack() as stack:
        inputs = [parse_reference(name)[0].location for name in names]
        output = stack.enter_context(reserved_output(session, target, inputs)) if target else None
        with session.progress.stage("Comparing"):
            (old, before), (new, after) = (read_ranking(session.spark, name) for name in names)
            changes = session.workspace.keep(compare(old, new))
        warnings = parameter_warnings(before, after)
        for warning in warnings:
            terminal.warn(warning)
        _print_changes(changes, max(0, settings["show"]))
        if output and target:
            facts = {"old": names[0], "new": names[1], "warnings": warnings}
            output.publish(changes, lambda: manifest(session, target, **facts))
            terminal.say(f"Wrote {target.location}{target.subfolder}")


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
    return changed + [
        f"The runs' parameters differ: {name} was {before.get(name)} and is now {after.get(name)}."
        for name in before | after
        if before.get(name) != after.get(name)
    ]


def _print_changes(changes: DataFrame, count: int) -> None:
    totals: Counter[str] = Counter()
    for change, refocused, rows in changes.groupBy("change", "focus_changed").count().collect():
        totals[change] += rows
        totals["focus"] += rows if refocused else 0
    words = {"status": "changed status only"}
    listed = ", ".join(f"{totals[change]:,} {words.get(change, change)}" for change in CHANGES)
    terminal.say(f"{listed}; the focus changed in {totals['focus']:,}.")

    change, score = F.col("change"), "normality_change"
    sections = (
        (
            "Fell most",
            "fell",
            change == "fell",
            score,
            ["old_normality", "new_normality", score, "new_rank"],
        ),
        (
            "Focus changed",
            "focus",
            F.col("focus_changed"),
            score,
            [score, "old_focus", "new_focus"],
        ),
        ("Appeared", "appeared", change == "appeared", "new_rank", ["new_normality", "new_rank"]),
        ("Vanished", "vanished", change == "vanished", "old_rank", ["old_normality", "old_rank"]),
    )
    for title, total, wanted, order, columns in sections:
        if not (totals[total] and count):
            continue
        rows = changes.where(wanted).orderBy(F.asc_nulls_last(order), "neighborhood").head(count)
        terminal.say()
        terminal.say(f"{title} ({len(rows):,} of {totals[total]:,}):")
        terminal.table(
            ["neighborhood", *(name.replace("_", " ") for name in columns)],
            [
                [str(row["neighborhood"])]
                + [", ".join(row[n]) if n.endswith("focus") else row[n] for n in columns]
                for row in rows
            ],
        )


COMMAND = Command(
    "compare",
    "Show what changed between two results.",
    {"results": _RESULTS, "output (optional)": shared.OUTPUT, "running": shared.RUNNING},
    run,
    examples=("out/day=1 out/day=2",),
)
