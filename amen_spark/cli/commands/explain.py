"""amen-spark explain"""

import json

from amen_spark.cli import shared_options as shared
from amen_spark.cli import terminal
from amen_spark.cli.loading import input_spec, load
from amen_spark.cli.options import Command, Option, Settings, required
from amen_spark.cli.reporting import reload, stored_scoring
from amen_spark.cli.session import open_session
from amen_spark.errors import InputError
from amen_spark.explanation.parts import Explanation, explain_one
from amen_spark.explanation.sentences import ring_sentences
from amen_spark.explanation.surroundings import fetch
from amen_spark.graph.sizes import SizeRange
from amen_spark.io.publish.outputs import read_ranking
from amen_spark.ranking.ranker import check_weights

_WHAT = (
    Option("ids", "the neighborhoods to explain", "ID...", list, positional=True),
    Option("result", "take the input and the scoring from this stored result", "OUT"),
    Option("json", "print everything as JSON", kind=bool),
    shared.SHOW,
)
_VERDICTS = {
    "counted": "counted",
    "expected": "exonerated as expected",
    "dissimilar": "exonerated as dissimilar",
}


def run(settings: Settings) -> None:
    ids, result = required(settings, "ids", "An ID"), settings["result"]
    spec = None if result else input_spec(settings)
    with open_session(settings) as session:
        if spec:
            scoring, loaded = shared.scoring_of(settings), load(session, spec, SizeRange())
            check_weights(loaded.graph, scoring)
        else:
            _, manifest = read_ranking(session.spark, result)
            try:
                scoring, loaded = stored_scoring(manifest), reload(session, manifest)
            except InputError as error:
                raise InputError(
                    f"{result} cannot be explained, because {error} To explain the graph as it is "
                    "now, give its input options instead of --result."
                ) from None
        with session.progress.stage("Fetching the neighborhoods"):
            found = fetch(loaded.graph, ids, loaded.inputs.names, session.workspace)
            levels = loaded.graph.levels
    explanations = [
        explain_one(near, loaded.graph.counts, scoring, levels=levels) for near in found
    ]
    if settings["json"]:
        print(json.dumps(explanations, indent=1, default=str))
        return
    for explanation in explanations:
        _print(explanation, max(0, settings["show"]))


def _print(found: Explanation, count: int) -> None:
    score = "no attributes"
    if found["normality"] is not None:
        score = (
            f"normality {found['normality']:.4f} = internal {found['internal']:.4f} "
            f"- external {abs(found['external']):.4f}"
        )
    terminal.say(f"Neighborhood {found['neighborhood']}: {score}")
    shown = {m["node"]: _label(m["node"], m["name"]) for m in found["members"]}
    terms = ("attribute", "kind", "holders", "internal", "external", "x", "weight")
    sections = {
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
    for title, (header, rows) in sections.items():
        if rows and count:
            terminal.say()
            terminal.say(f"{title} ({min(count, len(rows)):,} of {len(rows):,}):")
            terminal.table(header, rows[:count])
    for line in ("", *found["summary"], *ring_sentences(found), ""):
        terminal.say(line)


def _label(node: object, name: str | None) -> str:
    return f"{name} ({node})" if name else str(node)


COMMAND = Command(
    "explain",
    "Show why a few neighborhoods score as they do.",
    {
        "what to explain": _WHAT,
        **shared.INPUT_GROUPS,
        "scoring, without --result": shared.SCORING,
        shared.READING_TITLE: shared.READING,
        "running": shared.RUNNING,
    },
    run,
    examples=("42 --result out",),
)
