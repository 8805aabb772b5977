"""amen-spark rank"""

from dataclasses import asdict
from functools import partial

from amen_spark.cli import shared_options as shared
from amen_spark.cli import summary, terminal
from amen_spark.cli.java import are_small
from amen_spark.cli.loading import (
    input_spec,
    load,
    manifest,
    reserved_output,
    size_range,
)
from amen_spark.cli.options import Command, Option, Settings
from amen_spark.cli.reporting import gather
from amen_spark.cli.session import Session, open_session
from amen_spark.errors import InputError
from amen_spark.graph.counts import Counts
from amen_spark.io.publish.single_file import FileOutput
from amen_spark.io.publish.target import Output, Target
from amen_spark.measures.deviation.score import LEAST_REFERENCE
from amen_spark.measures.registry import select
from amen_spark.plans.choice import choose_plan
from amen_spark.ranking.low_numbers import misjudged_for_low_numbers
from amen_spark.ranking.ordering import Ranking
from amen_spark.ranking.ranker import measures_for, rank_prepared

_RANK_BY = Option("rank-by", "the measure that orders the ranks", "MEASURE", default="normality")
_GUARDS = (
    Option("min-edges", "fail if the graph has fewer edges", "N", int),
    Option("min-neighborhoods", "fail if there are fewer neighborhoods", "N", int),
    Option("max-unknown-members", "fail if a larger share of members is unknown", "0..1", float),
)


def run(settings: Settings) -> None:
    spec, target = input_spec(settings), shared.target_of(settings, "ranking")
    scoring, sizes = shared.scoring_of(settings), size_range(settings)
    rank_by = settings["rank_by"]
    measures = select(settings["measures"] or (), rank_by)
    if not 0 <= (settings["max_unknown_members"] or 0) <= 1:
        raise InputError("--max-unknown-members is a share between 0 and 1, such as 0.05.")
    is_brief = settings["plan"] != "join" and are_small(spec.locations)
    with (
        open_session(settings, is_ranking=True, is_brief=is_brief) as session,
        reserved_output(session, target, spec.locations) as output,
    ):
        page = _report_file(session, settings["report"], target, output)
        loaded = load(session, spec, sizes)
        counts = loaded.graph.counts
        _check_guards(counts, settings)
        if rank_by == "normality" and not counts.attributes:
            loaded.warn(
                "The graph has no attributes, so normality is null and it is ranked by deviation. "
                "Give attributes with --nodes, --attributes or --edge-attributes."
            )
        measures, rank_by = measures_for(loaded.graph, measures, rank_by)
        choice = choose_plan(session.spark, counts, settings["plan"])
        if not settings["quiet"]:
            terminal.note(f"Plan: {choice.plan} ({choice.reason}).")
        if choice.plan == "join":
            session.warm_workers()
        ranking = rank_prepared(
            loaded.graph, scoring, choice.plan, session.workspace, measures, rank_by
        )
        if "deviation" in measures and counts.neighborhoods < LEAST_REFERENCE:
            loaded.warn(f"deviation is null: it needs {LEAST_REFERENCE} neighborhoods to compare.")
        if rank_by == "normality" and (numeric := set(loaded.inputs.reading.numeric)):
            top = ranking.most_anomalous(shared.SHOW.default)
            if found := misjudged_for_low_numbers(loaded.graph, top, numeric):
                loaded.warn(
                    f"The members of {found[0]!r} are alike in {found[1]!r}, but normality counts "
                    f"low numbers as unlike. --attribute-type {found[1]}=bins treats both ends "
                    "alike."
                )
        parameters = {
            "norm": scoring.norm,
            "k": scoring.k,
            "weights": scoring.weights,
            "variant": scoring.variant,
            "measures": measures,
            "rank_by": rank_by,
            "min_size": sizes.smallest,
            "max_size": sizes.largest,
            "egonets": loaded.graph.are_egonets,
        }
        facts = {"parameters": parameters, **loaded.facts(), "statuses": ranking.statuses}
        describe = partial(manifest, session, target, **facts, plan=asdict(choice))
        with session.progress.stage("Writing the result"):
            output.publish(ranking.table, describe)
        loaded.print_summary()
        _print_ranking(ranking, settings["show"], rank_by)
        terminal.say(f"Wrote {target.location}{target.subfolder}")
        if page:
            from amen_spark.report.page import render

            table = session.workspace.keep(ranking.table)
            page.write(
                render(
                    [gather(session, target.location + target.subfolder, table, describe(), loaded)]
                )
            )
            terminal.say(f"Wrote {settings['report']}")


def _report_file(
    session: Session, location: str | None, target: Target, output: Output
) -> FileOutput | None:
    if not location:
        return None
    page = FileOutput(session.spark, location, may_replace=target.may_replace)
    folder = output.place.removeprefix("file:")
    if folder and f"{page.storage.show(page.path)}/".startswith(f"{folder}/"):
        raise InputError(
            f"{location} is inside the output, which holds only the result. Put it beside it."
        )
    return page


def _check_guards(counts: Counts, settings: Settings) -> None:
    def fail(found: str, flag: str) -> InputError:
        return InputError(f"{found}, which fails --{flag}. Nothing was published; check the input.")

    for name in ("edges", "neighborhoods"):
        if getattr(counts, name) < (least := settings[f"min_{name}"] or 0):
            raise fail(f"The input has {getattr(counts, name):,} {name}", f"min-{name} {least}")
    share = settings["max_unknown_members"]
    if share is not None and counts.unknown_members > share * counts.distinct_members:
        found = f"{counts.unknown_members:,} of {counts.distinct_members:,} members are unknown"
        raise fail(found, f"max-unknown-members {share}")


def _print_ranking(ranking: Ranking, count: int, rank_by: str) -> None:
    statuses = ranking.statuses
    others = ", ".join(f"{n:,} {status}" for status, n in statuses.items() if status != "ok")
    terminal.say(f"Ranked {statuses.get('ok', 0):,}{f'; not ranked: {others}' if others else ''}.")
    rows = ranking.most_anomalous(count) if count > 0 else []
    if not rows:
        return
    terminal.say()
    terminal.say("Most anomalous:")
    scores = list(dict.fromkeys([rank_by, "normality"]))
    is_deviation = rank_by == "deviation"
    terminal.table(
        [
            "rank",
            "neighborhood",
            *scores,
            "size",
            "internal",
            "boundary",
            "reason" if is_deviation else "focus",
        ],
        [
            [
                place,
                str(row["neighborhood"]),
                *(row[n] for n in (*scores, "size", "internal_edges", "boundary_edges")),
                row["deviation_reason"] if is_deviation else summary.focus_text(row["focus"]),
            ]
            for place, row in enumerate(rows, 1)
        ],
    )
    terminal.say()


COMMAND = Command(
    "rank",
    "Rank neighborhoods from most to least anomalous.",
    {
        **shared.INPUT_GROUPS,
        "output": (*shared.OUTPUT, shared.REPORT),
        "scoring": (*shared.SCORING, *shared.SIZES, shared.MEASURES, _RANK_BY),
        shared.READING_TITLE: shared.READING,
        "guards": _GUARDS,
        "running": (shared.PLAN, *shared.RUNNING),
    },
    run,
    examples=(
        "--edges edges.csv --nodes people.csv --output out --report report.html",
        "--graph network.gexf --output out",
        "--nodes accounts.csv --link-by card,device --output out",
        "--edges payments.csv --column src=payer --column dst=payee --edge-attributes type,amount "
        "--output out",
    ),
)
