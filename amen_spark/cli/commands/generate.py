"""amen-spark generate"""

from contextlib import ExitStack
from dataclasses import asdict, fields

from amen_spark.cli import shared_options as shared
from amen_spark.cli import terminal
from amen_spark.cli.loading import manifest, reserved_output
from amen_spark.cli.options import Command, Option, Settings, record_of, required
from amen_spark.cli.session import open_session
from amen_spark.evaluation.synthetic import GraphShape, SyntheticGraph, generate
from amen_spark.io.publish.target import Target

_HELP = {
    "nodes": "how many nodes",
    "edges": "how many edges to draw; repeats are dropped",
    "community_size": "nodes per community",
    "mixing": "the share of edges that leave their community",
    "exponent": "of the power law of degrees",
    "attributes": "the size of the attribute vocabulary",
    "noise": "attributes per node besides its community's focus",
    "anomalies": "the share of communities that are planted anomalies",
    "hub_share": "add one node, linked to this share of all others",
    "seed": "the same seed gives the same graph",
    "readable": "use words for ids",
}
_SHAPE = tuple(
    Option(
        field.name.replace("_", "-"),
        _HELP[field.name],
        "N" if type(field.default) is int else "X",
        type(field.default),
        None if field.default is False else field.default,
    )
    for field in fields(GraphShape)
)


def run(settings: Settings) -> None:
    shape, folder = record_of(GraphShape, settings), required(settings, "output").rstrip("/")
    targets = [
        Target(f"{folder}/{name}.parquet", mode=settings["mode"], kind="generated table")
        for name in SyntheticGraph._fields
    ]
    with open_session(settings) as session, ExitStack() as stack:
        outputs = [stack.enter_context(reserved_output(session, t, [])) for t in targets]
        with session.progress.stage("Generating"):
            described = manifest(session, targets[0], parameters=asdict(shape))
            for output, table in zip(outputs, generate(session.spark, shape), strict=True):
                output.publish(table, lambda: described)
    terminal.say(f"Generated {shape.nodes:,} nodes in {shape.communities:,} communities:")
    for target in targets:
        terminal.say(f"  {target.location}")


COMMAND = Command(
    "generate",
    "Generate a graph with communities, power-law degrees and planted anomalies.",
    {
        "output": (Option("output", "a folder for the four tables", "FOLDER"), shared.MODE),
        "graph": _SHAPE,
        "running": shared.RUNNING,
    },
    run,
    examples=("--output graph --nodes 1000 --edges 5000",),
)
