"""amen-spark explain"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from amen_spark.errors import InputError, NeedsSparkError
from amen_spark.explanation.parts import Explanation, explain_one
from amen_spark.explanation.sentences import ring_sentences
from amen_spark.explanation.surroundings import surroundings
from amen_spark.graph.sizes import SizeRange
from amen_spark.measures.normality.settings import Scoring
from amen_spark.option import Option, Place, Settings, required
from amen_spark.ranking.quantities import money
from amen_spark.ranking.ranker import check_weights
from amen_spark.runs import shared_options as shared
from amen_spark.runs.command import Command, Requirements
from amen_spark.runs.loading import Loaded, load
from amen_spark.runs.run import Run
from amen_spark.runs.stored_input import check_scores, reload, stored_scoring
from amen_spark.runs.wording.first_page import FirstPage
from amen_spark.runs.wording.listing import Listing, Said

_WHAT = (
    Option("ids", "the neighborhoods to explain", "ID...", list, positional=True),
    Option(
        "result",
        "take the input and the scoring from this stored result",
        "OUT",
        names=Place.RESULT,
    ),
    Option("json", "print everything as JSON", kind=bool),
    shared.SHOW,
)
_VERDICTS = {
    "counted": "counted",
    "expected": "exonerated as expected",
    "dissimilar": "exonerated as dissimilar",
}


def requirements(settings: Settings) -> Requirements:
    required(settings, "ids", "An ID")
    if settings["result"]:
        return Requirements(results=[settings["result"]], on_executors=())
    shared.scoring_of(settings)
    return Requirements(shared.input_spec(settings).locations, on_executors=())


def explain(run: Run) -> None:
    settings = run.settings
    if name := settings["result"]:
        ranking, manifest = run.ranking_at(name)
        with _as_unexplained(name):
            scoring, loaded = stored_scoring(manifest), reload(run, name, manifest)
    else:
        scoring, loaded = _given_input(run)
    graph = loaded.graph
    with run.stage("Fetching the neighborhoods"):
        found = list(surroundings(graph, settings["ids"], loaded.inputs.names, run.workspace))
        levels = graph.levels
    explanations = [explain_one(near, graph.counts, scoring, levels=levels) for near in found]
    if name:
        with _as_unexplained(name):
            check_scores(ranking, explanations)
    run.outcome.explanations = explanations
    said = [part for each in explanations for part in _words(each, max(0, settings["show"]))]
    if settings["json"]:
        said = [*json.dumps(explanations, indent=1, default=str).splitlines()]
    scores = ["normality", "internal", "external"]
    rows = [
        [each["neighborhood"], *(each[name] for name in scores), " ".join(each["summary"])]
        for each in explanations
    ]
    run.show(FirstPage(["neighborhood", *scores, "why"], rows, said))
    parameters = {name: getattr(scoring, name) for name in ("norm", "k", "weights", "variant")}
    run.outcome.manifest = run.manifest("explanation", parameters=parameters, **loaded.facts())
    if run.keeps_table:
        schema = ", ".join(["neighborhood string", *(f"{n} double" for n in scores), "why string"])
        as_text = run.spark.createDataFrame([[str(key), *rest] for key, *rest in rows], schema)
        run.outcome.table = as_text.withColumn(
            "neighborhood", as_text["neighborhood"].cast(graph.returned_type)
        )


def _given_input(run: Run) -> tuple[Scoring, Loaded]:
    scoring = shared.scoring_of(run.settings)
    loaded = load(run, shared.input_spec(run.settings), SizeRange())
    check_weights(loaded.graph, scoring)
    return scoring, loaded


@contextmanager
def _as_unexplained(name: str) -> Iterator[None]:
    try:
        yield
    except NeedsSparkError:
        raise
    except InputError as error:
        raise InputError(
            f"{name} cannot be explained, because {error} To explain the graph as it is now, give "
            "its input options instead of --result."
        ) from None


def _words(found: Explanation, count: int) -> Iterator[Said]:
    score = "no attributes"
    if found["normality"] is not None:
        score = (
            f"normality {found['normality']:.4f} = internal {found['internal']:.4f} "
            f"- external {abs(found['external']):.4f}"
        )
    yield f"Neighborhood {found['neighborhood']}: {score}"
    shown = {m["node"]: _label(m["node"], m["name"]) for m in found["members"]}
    terms = ("attribute", "kind", "holders", "internal", "external", "x", "weight")
    sections: dict[str, tuple[Sequence[str], list[list[Any]]]] = {
        "Best attributes": (
            terms,
            [[term[name] for name in terms] for term in found["attributes"]],
        ),
        "Shared items that link the members": (
            ("item", "members", "nodes in all"),
            [[item["item"], item["members"], item["nodes"]] for item in found.get("items", ())],
        ),
        "Members, those that lower the score most first": (
            ("member", "focus", "edges in", "edges out", "penalty"),
            [
                [
                    shown[m["node"]],
                    "has" if m["has_focus"] else "lacks",
                    m["internal_edges"],
                    m["boundary_edges"],
                    m["penalty"],
                ]
                for m in found["members"]
            ],
        ),
        "Boundary edges, the costliest first": (
            ("member", "outsider", "its degree", "verdict", "penalty"),
            [
                [
                    shown[e["member"]],
                    _label(e["outsider"], e["outsider_name"]),
                    e["outsider_degree"],
                    _VERDICTS[e["verdict"]],
                    e["penalty"],
                ]
                for e in found["boundary"]
            ],
        ),
    }
    for way, flows in found.get("flows", {}).items():
        sections[f"Largest flows {way}"] = (
            ("from", "to", "transfers", "amount")[
                : 3 + any(f["amount"] is not None for f in flows[:1])
            ],
            [
                [*(shown.get(f[end], str(f[end])) for end in ("from", "to")), f["transfers"]]
                + ([] if f["amount"] is None else [money(f["amount"])])
                for f in flows
            ],
        )
    for title, (header, rows) in sections.items():
        if rows and count:
            yield from ("", f"{title} ({min(count, len(rows)):,} of {len(rows):,}):")
            yield Listing(header, rows[:count])
    yield from ("", *found["summary"], *ring_sentences(found), "")


def _label(node: object, name: str | None) -> str:
    return f"{name} ({node})" if name else str(node)


COMMAND = Command(
    "explain",
    "Show why a few neighborhoods score as they do.",
    {
        "what to explain": _WHAT,
        **shared.INPUT_GROUPS,
        "scoring, without --result": shared.SCORING,
        **shared.READING_GROUP,
        "running": shared.RUNNING,
    },
    requirements,
    explain,
    common=(*shared.COMMON_INPUT, "ids", "result", "json", "show", "neighborhoods", "name-column"),
    examples=("42 --result out",),
)
