"""Gather what a report shows of one result, and write it."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from pyspark.sql import DataFrame

from amen_spark.io.manifest import Manifest
from amen_spark.measures.normality.settings import Scoring
from amen_spark.ranking.ranker import rank_prepared
from amen_spark.report.content import ReportedPage, ReportedResult, list_rows
from amen_spark.report.distributions import distributions
from amen_spark.runs.loading import Loaded
from amen_spark.runs.run import Run
from amen_spark.runs.stored_input import stored_scoring
from amen_spark.runtime.frames import side_by_side

FOR_REPORTS: dict[str, Sequence[str]] = {"the report": ["jinja2", "matplotlib"]}


def gather(
    run: Run,
    label: str,
    ranking: DataFrame,
    manifest: Manifest,
    loaded: Loaded | None,
    page: ReportedPage | None = None,
    *,
    with_rows: bool = True,
) -> ReportedResult:
    scoring, workspace = stored_scoring(manifest), run.workspace
    graph, names = (loaded.graph, loaded.inputs.names) if loaded else (None, None)
    result = ReportedResult(label, manifest, list(manifest.get("warnings", [])))
    by_l2 = ranking if scoring.norm == "l2" and not scoring.weights else None
    if by_l2 is None and graph is not None:
        by_l2 = rank_prepared(graph, Scoring(variant=scoring.variant), "auto", workspace).table

    def add_distributions() -> None:
        if by_l2 is not None and manifest and manifest["counts"]["attributes"]:
            two_m = 2 * manifest["counts"]["edges"]
            result.distributions = distributions(by_l2, two_m, graph, workspace)

    def add_rows() -> None:
        if with_rows:
            as_rows = bool(run.settings["rows"])
            list_rows(result, ranking, graph, names, scoring, workspace, as_rows=as_rows, page=page)

    with run.stage("Preparing the report"):
        side_by_side(run.spark, add_rows, add_distributions)
    return result


def import_ahead() -> None:
    """Matplotlib loads while the engine works. Any fault shows again when the page is made."""

    def load() -> None:
        with suppress(Exception):
            import_module("amen_spark.report.page")
            import_module("matplotlib.backends.backend_svg")

    threading.Thread(target=load).start()


def write_report(run: Run, results: Sequence[ReportedResult]) -> None:
    from amen_spark.report.page import render  # Only now, since it loads Matplotlib.

    run.outcome.report = render(results)
    run.write_file("report", run.outcome.report)
