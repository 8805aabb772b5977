"""The steps that commands share: reading a graph, and describing the run for its manifest."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime, timezone
from typing import Any

from pyspark.sql import DataFrame

from amen_spark._version import __version__
from amen_spark.cli import summary, terminal
from amen_spark.cli.options import Settings, record_of
from amen_spark.cli.session import Session
from amen_spark.cli.tuning import rows_to_shuffle
from amen_spark.errors import InputError
from amen_spark.graph.prepared import PreparedGraph, prepare
from amen_spark.graph.sizes import SizeRange
from amen_spark.io.manifest import FORMAT_VERSION, PRODUCT, Manifest
from amen_spark.io.publish.folder import FolderOutput
from amen_spark.io.publish.outputs import open_output
from amen_spark.io.publish.overlap import check_apart
from amen_spark.io.publish.target import Output, Target
from amen_spark.io.read.canonical import Reading
from amen_spark.io.read.inputs import Inputs, read_inputs
from amen_spark.io.read.labels import read_labels
from amen_spark.io.read.spec import InputSpec
from amen_spark.plans.choice import driver_room

_READ_ATTEMPTS = 3


@dataclass
class Loaded:
    spec: InputSpec
    inputs: Inputs
    graph: PreparedGraph
    warnings: list[str]

    def print_summary(self, *, with_groups: bool = True) -> None:
        summary.print_reading(self.inputs.reading)
        groups = "egonets" if self.graph.are_egonets else "neighborhoods"
        summary.print_counts(self.graph.counts, groups if with_groups else None)
        if items := self.graph.item_summary:
            terminal.say(f"Of {items.items:,} items, {items.linking:,} link nodes.")

    def warn(self, *texts: str) -> None:
        for text in texts:
            self.warnings.append(text)
            terminal.warn(text)

    def facts(self) -> dict[str, Any]:
        reading = self.inputs.reading
        return {
            "input_options": asdict(self.spec),
            "inputs": reading.tables,
            "attribute_columns": reading.columns,
            "counts": asdict(self.graph.counts),
            "warnings": self.warnings,
        }


def input_spec(settings: Settings) -> InputSpec:
    spec = record_of(InputSpec, settings)
    spec.check()
    return spec


def size_range(settings: Settings) -> SizeRange:
    return SizeRange(settings["min_size"], settings["max_size"])


def load(
    session: Session,
    spec: InputSpec,
    sizes: SizeRange,
    seen: Mapping[str, Sequence[str]] | None = None,
    plan: str = "join",
) -> Loaded:
    """Unless the ``plan`` is join, a small graph is cleaned on the driver."""
    room = driver_room(session.spark, plan)
    for _ in range(_READ_ATTEMPTS):
        with session.progress.stage("Reading the input"):
            inputs = read_inputs(session.spark, spec, seen)
        graph = prepare(inputs.graph, inputs.neighborhoods, sizes, session.workspace, room)
        if not inputs.snapshots.have_moved():
            break
        session.workspace.release()
    else:
        raise InputError("An input table keeps changing while it is read. Give --table-version.")
    session.fit_to(rows_to_shuffle(graph.counts))
    warnings = inputs.reading.warnings + summary.graph_warnings(graph)
    for warning in warnings:
        terminal.warn(warning)
    return Loaded(spec, inputs, graph, warnings)


@contextmanager
def reserved_output(session: Session, target: Target, inputs: list[str]) -> Iterator[Output]:
    output = open_output(session.spark, target)
    check_apart(session.spark, target, output.place, inputs)
    with output.reserved():
        if isinstance(output, FolderOutput):
            session.work_for(output.place + target.subfolder)
        yield output


def manifest(session: Session, target: Target, **facts: Any) -> Manifest:
    return {
        "product": PRODUCT,
        "format_version": FORMAT_VERSION,
        "product_version": __version__,
        "spark_version": session.spark.version,
        "kind": target.kind,
        "run_id": uuid.uuid4().hex,
        "created": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "partition": target.partition,
        **facts,
        "stage_seconds": dict(session.progress.seconds),
    }


def load_labels(session: Session, settings: Settings) -> tuple[DataFrame, list[str]]:
    """The table of ``--labels``, and the warnings about its file."""
    reading = Reading()
    labels = read_labels(
        session.spark,
        settings["labels"],
        settings["column"],
        settings["read"],
        skip_malformed=bool(settings["skip_malformed"]),
        reading=reading,
    )
    return labels, reading.warnings
