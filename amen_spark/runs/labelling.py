"""Read ``--labels``, and keep the verdicts from being learned as an attribute."""

from dataclasses import dataclass, replace
from typing import Any

from amen_spark.io.read.column_names import find_column
from amen_spark.io.read.inputs import as_asked
from amen_spark.io.read.roles.canonical import ReadReport
from amen_spark.io.read.roles.labels import LabelTable, labels_of
from amen_spark.io.read.rows.tables import TableOpener
from amen_spark.io.read.spec import InputSpec
from amen_spark.option import record_of
from amen_spark.ranking.reviews import Labels
from amen_spark.runs.run import Run


@dataclass(frozen=True)
class GivenLabels:
    """``same_as`` names the input that is the very same table, if one is."""

    labels: Labels
    table: LabelTable
    reading: ReadReport
    same_as: str | None

    def kept_from(self, spec: InputSpec) -> InputSpec:
        if not (self.same_as and (name := self.table.verdict_column)):
            return spec
        others = {
            key: kind for key, kind in spec.attribute_type.items() if key.lower() != name.lower()
        }
        return replace(spec, attribute_type=others | {name: "ignore"})

    def warnings_about_ids(self, numbering: str | None) -> list[str]:
        """``numbering`` is that of the groups that are being ranked."""
        text = (
            f"{self.labels.source}: its ids are those of an unrelated run of find, and may name "
            "other groups here. Give find --previous, so that groups keep their ids."
        )
        return [text] if numbering and set(self.table.numberings) - {f"n{numbering}"} else []

    def facts(self, run: Run) -> dict[str, Any]:
        found = self.reading.tables["labels"]
        return found | {"source": run.paths.as_given(found["source"])}


def load_labels(run: Run) -> GivenLabels:
    settings, reading, location = run.settings, ReadReport(), run.settings["labels"]
    same_as = next((key for key in ("nodes", "attributes") if _is_same(run, key)), None)
    spec = record_of(InputSpec, settings)
    options = spec.options("labels", like=same_as)
    theirs = spec.options(same_as).columns.get("node") if same_as else None
    if theirs:
        options = replace(options, columns={"neighborhood": theirs, **options.columns})
    opened = TableOpener(run.spark, run.paths.supplied).open(location, options)
    table, options = as_asked(opened, options)
    if same_as and "neighborhood" not in options.columns:
        node = table.hints.roles.get("node") or find_column(table.columns, "node", {}, location)
        if node:
            options = replace(options, columns={**options.columns, "neighborhood": node})
    found = labels_of(
        table, options, settings["label_values"], reading, has_other_uses=bool(same_as)
    )
    return GivenLabels(Labels(found.frame, location), found, reading, same_as)


def _is_same(run: Run, key: str) -> bool:
    ours, theirs, frames = run.settings["labels"], run.settings.get(key), run.paths.supplied.frames
    return ours == theirs or (ours in frames and frames[ours] is frames.get(theirs or ""))
