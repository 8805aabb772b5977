"""amen-spark report"""

from amen_spark.cli import shared_options as shared
from amen_spark.cli import terminal
from amen_spark.cli.options import Command, Option, Settings, required
from amen_spark.cli.reporting import gather, reload
from amen_spark.cli.session import open_session
from amen_spark.errors import InputError
from amen_spark.io.publish.outputs import read_ranking
from amen_spark.io.publish.single_file import FileOutput
from amen_spark.report.content import ReportedResult

_MOST_RESULTS = 7
_RESULTS = Option(
    "results",
    "stored results; the first fills the table, and all are overlaid in the charts",
    "RESULT...",
    list,
    positional=True,
)


def run(settings: Settings) -> None:
    from amen_spark.report.page import render

    references = list(dict.fromkeys(required(settings, "results", "A RESULT")))
    location = required(settings, "report")
    if len(references) > _MOST_RESULTS:
        raise InputError(f"A report can tell at most {_MOST_RESULTS} results apart. Give fewer.")
    with open_session(settings) as session:
        page = FileOutput(session.spark, location, may_replace=settings["mode"] == "overwrite")
        stored = {name: read_ranking(session.spark, name) for name in references}
        results: list[ReportedResult] = []
        for name, (ranking, manifest) in stored.items():
            loaded, missing = None, []
            try:
                loaded = reload(session, manifest)
            except InputError as error:
                missing = [f"{name}: the drawings and some charts are left out, because {error}"]
                terminal.warn(missing[0])
            results.append(
                gather(
                    session,
                    name,
                    ranking,
                    manifest,
                    loaded,
                    with_rows=not results,
                    as_rows=bool(settings["rows"]),
                )
            )
            results[-1].warnings += missing
        page.write(render(results))
    terminal.say(f"Wrote {location}")


COMMAND = Command(
    "report",
    "Write a self-contained HTML report on stored results.",
    {"results": (_RESULTS, shared.REPORT, shared.MODE, shared.ROWS), "running": shared.RUNNING},
    run,
    examples=("out --report report.html",),
)
