"""Read ``--model``, and write ``--save-model``."""

from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np

from amen_spark.errors import InputError, first_line
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.io import model_file
from amen_spark.io.storage.locating import locate
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.risk.examples import Examples
from amen_spark.measures.risk.stored import StoredModel, stored_model
from amen_spark.ranking.ledger import FINE, FRAUD
from amen_spark.ranking.model_inputs import inputs_in, lowest_links
from amen_spark.runs.nights import is_before
from amen_spark.runs.ranking import Ranked
from amen_spark.runs.run import Run


@dataclass(frozen=True)
class GivenModel:
    """``partition`` is the run's own. A night learns only from the nights before it."""

    model: StoredModel
    source: str
    content: bytes
    partition: Mapping[str, str]

    @property
    def is_backfill(self) -> bool:
        return any(is_before(self.partition, past["partition"]) for past in self.model.lessons)

    @property
    def lessons(self) -> list[Mapping[str, Any]]:
        """All before the first that is of this night or a later one."""
        own, kept = self.partition, []
        for lesson in self.model.lessons:
            if own and (own == lesson["partition"] or is_before(own, lesson["partition"])):
                break
            kept.append(lesson)
        return kept

    @property
    def examples(self) -> Examples | None:
        stored = self.model.examples
        kept = stored.take(np.flatnonzero(stored.rows["lesson"] < len(self.lessons)))
        return kept if len(kept.rows) else None

    def facts(self, run: Run) -> dict[str, Any]:
        return {
            "source": run.paths.as_given(self.source),
            "location": self.source,
            "sha256": sha256(self.content).hexdigest(),
            "learned": self.model.lessons[-1]["created"],
        }


def load_model(run: Run, location: str, *, may_be_absent: bool = False) -> GivenModel | None:
    storage, path = locate(run.spark, run.paths.supplied.files.get(location, location))
    try:
        entry = storage.stat(path)
        if entry is None and may_be_absent:
            return None
        if entry is None or entry.is_folder:
            raise InputError(f"{location}: no such file. Name one that rank --save-model wrote.")
        content = storage.read(path, model_file.LARGEST_MODEL)
    except OSError as error:
        reason = error.strerror or first_line(error)
        raise InputError(f"{location}: cannot be read ({reason}). Get access to it.") from error
    partition = run.target.partition if run.target else {}
    return GivenModel(model_file.from_bytes(content, location), location, content, partition)


def save_model(
    run: Run,
    graph: PreparedGraph,
    scoring: Scoring,
    ranked: Ranked,
    given: GivenModel | None,
    manifest: Mapping[str, Any],
) -> None:
    location, risk, lesson = run.settings["save_model"], ranked.summed.risk, ranked.summed.lesson
    if given and given.is_backfill and given.source == location:
        run.say(f"{location} has learned from later nights, and is left as it is.")
        return
    if not (risk and lesson and ranked.reviews):
        run.say(f"{location} is not written, since there is no fraud to learn from yet.")
        return
    ledger, earlier = ranked.reviews.ledger, given.examples if given else None
    record = {key: manifest[key] for key in ("created", "run_id", "partition", "product_version")}
    record["inputs"] = {name: table["source"] for name, table in manifest["inputs"].items()}
    record["labels"] = manifest["labels"]["source"]
    with run.stage("Saving the model"):
        model = stored_model(
            risk,
            lesson,
            earlier and earlier.with_verdicts(ledger.ids(FRAUD), ledger.ids(FINE)),
            [*(given.lessons if given else ()), record],
            inputs_in(graph, scoring, risk.featurize.evidence.attributes),
            lowest_links(graph),
        )
        run.write_file("save_model", model_file.to_bytes(model))
