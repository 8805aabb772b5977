"""amen-spark compare"""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.io.manifest import LostManifest, Manifest
from amen_spark.option import Option, Place, Settings, required
from amen_spark.ranking.comparison import CHANGES, compare
from amen_spark.runs import shared_options as shared
from amen_spark.runs.command import Command, Requirements
from amen_spark.runs.run import Run
from amen_spark.runs.wording.first_page import FirstPage
from amen_spark.runs.wording.listing import Listing, Said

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
_SCORE = "normality_change"
# By the total that counts its rows, a section's title, its order and its columns.
_SECTIONS = {
    "fell": ("Fell most", _SCORE, ["old_normality", "new_normality", _SCORE, "new_rank"]),
    "focus_changed": ("Focus changed", _SCORE, [_SCORE, "old_focus", "new_focus"]),
    "appeared": ("Appeared", "new_rank", ["new_normality", "new_rank"]),
    "vanished": ("Vanished", "old_rank", ["old_normality", "old_rank"]),
}


def requirements(settings: Settings) -> Requirements:
    names = [required(settings, "old", "OLD"), required(settings, "new", "NEW")]
    return Requirements(results=names, target=shared.target_of(settings, _KIND), on_executors=())


def compare_results(run: Run) -> None:
    with run.stage("Comparing"):
        (old, before), (new, after) = (run.ranking_at(run.settings[age]) for age in ("old", "new"))
        changes = run.workspace.keep(compare(old, new))
    warnings = parameter_warnings(before, after)
    run.warn(*warnings)
    totals = run.outcome.counts = _totals(changes)
    words = {"status": "changed status only"}
    listed = ", ".join(f"{totals[change]:,} {words.get(change, change)}" for change in CHANGES)
    run.say(f"{listed}; the focus changed in {totals['focus_changed']:,}.")
    run.show(_first_page(changes, totals, run.settings["show"]))
    facts = {age: run.paths.given[age] for age in ("old", "new")}
    run.publish(changes, lambda: run.manifest(_KIND, **facts, warnings=warnings))
    run.say_written()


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
    totals = dict.fromkeys([*CHANGES, "focus_changed"], 0)
    for change, refocused, rows in changes.groupBy("change", "focus_changed").count().collect():
        totals[change] += rows
        totals["focus_changed"] += rows if refocused else 0
    return totals


def _first_page(changes: DataFrame, totals: dict[str, int], count: int) -> FirstPage:
    page: list[list[Any]] = []
    said: list[Said] = []
    for section, (title, order, columns) in _SECTIONS.items():
        if not totals[section] or count <= 0:
            continue
        wanted = F.col("change") == section if section in CHANGES else F.col(section)
        rows = changes.where(wanted).orderBy(F.asc_nulls_last(order), "neighborhood").head(count)
        page += [[section, *row] for row in rows]
        listed = [
            [str(row["neighborhood"])]
            + [", ".join(row[n]) if n.endswith("focus") else row[n] for n in columns]
            for row in rows
        ]
        header = ["neighborhood", *(name.replace("_", " ") for name in columns)]
        said += ["", f"{title} ({len(rows):,} of {totals[section]:,}):", Listing(header, listed)]
    return FirstPage(["section", *changes.columns], page, said)


COMMAND = Command(
    "compare",
    "Show what changed between two results.",
    {
        "results": _RESULTS,
        "output (optional)": (*shared.OUTPUT, shared.SUMMARY),
        "running": shared.RUNNING,
    },
    requirements,
    compare_results,
    examples=("out/day=1 out/day=2",),
)
