"""amen-spark report"""

from dataclasses import replace

from amen_spark.errors import InputError, NeedsSparkError
from amen_spark.option import Option, Place, Settings, required
from amen_spark.report.content import ReportedResult
from amen_spark.runs import shared_options as shared
from amen_spark.runs.command import Command, Requirements
from amen_spark.runs.desk import Stored, stored_at
from amen_spark.runs.reporting import FOR_REPORTS, gather, write_report
from amen_spark.runs.run import Run
from amen_spark.runs.stored_input import reload

_MOST_RESULTS = 7
_RESULTS = Option(
    "results",
    "stored rankings or cases; the first fills the table, and all are overlaid in the charts",
    "RESULT...",
    list,
    positional=True,
    names=Place.RESULT,
)


def requirements(settings: Settings) -> Requirements:
    names = list(dict.fromkeys(required(settings, "results", "A RESULT")))
    if len(names) > _MOST_RESULTS:
        raise InputError(f"A report can tell at most {_MOST_RESULTS} results apart. Give fewer.")
    files = ["report"] if settings["report"] else []
    return Requirements(results=names, files=files, on_driver=FOR_REPORTS)


def report(run: Run) -> None:
    stored: dict[str, Stored] = {}
    for name in run.settings["results"]:
        # Cases are shown with their ranking, whether or not that is named too.
        found = stored_at(run, name)
        same = (n for n, s in stored.items() if s.manifest and s.manifest == found.manifest)
        if (known := next(same, None)) is None:
            stored[found.name] = found
        elif found.cases is not None:
            stored[known] = replace(stored[known], cases=found.cases)
        elif stored[known].cases is None:
            stored[found.name] = found
    results: list[ReportedResult] = []
    for name, found in stored.items():
        loaded, missing, label = None, [], run.paths.as_given(name)
        if name in run.results:
            label = "this ranking" if len(stored) == 1 else f"ranking {len(results) + 1}"
        try:
            loaded = reload(run, name, found.manifest)
        except NeedsSparkError:
            raise
        except InputError as error:
            missing = [f"{label}: the drawings and some charts are left out, because {error}"]
            run.warn(*missing)
        results.append(gather(run, label, found, loaded, with_rows=not results))
        if changed := results[-1].changed:
            missing = [
                f"{label}: {len(changed):,} row(s), such as {changed[0]!r}, no longer score as "
                "they did, so the input has changed since that run. They are not drawn. "
                "Rank it again."
            ]
            run.warn(*missing)
        results[-1].warnings += [*missing, *(loaded.changes if loaded else ())]
    write_report(run, results)


COMMAND = Command(
    "report",
    "Write a self-contained HTML report on stored results.",
    {"results": (_RESULTS, shared.REPORT, shared.MODE, shared.ROWS), "running": shared.RUNNING},
    requirements,
    report,
    required_flag="report",
    examples=("out --report report.html",),
)
