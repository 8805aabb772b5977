"""The options that several commands take."""

from amen_spark.cli.options import Option, Settings, number, required
from amen_spark.graph.shared_items import MOST_NODES_PER_ITEM
from amen_spark.io.publish.target import MODES, OUTPUT_FORMATS, Target
from amen_spark.io.read.nodes.outcome import ATTRIBUTE_TYPES
from amen_spark.io.read.options import KEYS
from amen_spark.measures import registry
from amen_spark.measures.normality.settings import NORMS, VARIANTS, Scoring
from amen_spark.plans.choice import PLANS

GRAPH_GROUPS = {
    "the links (a TABLE is a file, folder, glob, URI or table:NAME)": (
        Option("edges", "a row per edge", "TABLE"),
        Option(
            "graph",
            "GraphML, GEXF, GML, Pajek, node-link JSON, SIF, Matrix Market, Excel, .mat, .npz, or "
            "a SNAP or OGB folder",
            "PATH",
        ),
        Option("shared", "a row per node and item; nodes that share an item are linked", "TABLE"),
        Option("link-by", "link the nodes that agree in one of these columns", "COLUMN,...", list),
        Option("max-item-nodes", "an item with more links no one", "N", int, MOST_NODES_PER_ITEM),
        Option("min-shared", "how many common items make a link", "N", int, 1),
    ),
    "the attributes (optional)": (
        Option("nodes", "a row per node and a column per attribute", "TABLE"),
        Option("attributes", "a row per node and attribute, or a JSON object of lists", "TABLE"),
        Option(
            "edge-attributes",
            "columns of the edges, as attributes of their ends",
            "COLUMN,...",
            list,
        ),
        Option("name-column", "a column of the nodes that holds names to display", "NAME"),
        Option("attribute-names", "two columns: an attribute's id, and its name", "TABLE"),
    ),
}
INPUT_GROUPS = GRAPH_GROUPS | {
    "the neighborhoods (egonets, unless given)": (
        Option("neighborhoods", "a row per neighborhood and member", "TABLE"),
        Option("neighborhood-column", "take them from this column of the nodes", "NAME"),
        Option("egonets", "use egonets although the graph has circles", kind=bool),
    ),
}
READING_TITLE = "if a file is not read as you mean it"
READING = (
    Option(
        "column",
        "name a column, or give its position; roles: src, dst, node, attribute, value, category, "
        "item, neighborhood, member",
        "[TABLE.]ROLE=NAME",
        dict,
    ),
    Option("attribute-type", f"one of {', '.join(ATTRIBUTE_TYPES)}", "COLUMN=TYPE", dict),
    Option(
        "read",
        f"settle how files are read; keys: {', '.join(KEYS)}",
        "[TABLE.]KEY=VALUE",
        dict,
    ),
    Option("where", "keep the rows that meet a SQL condition", "TABLE=CONDITION", dict),
    Option("table-version", "a Delta version or an Iceberg snapshot id", "TABLE=VERSION", dict),
    Option("skip-malformed", "count malformed rows and go on, instead of stopping", kind=bool),
)
SCORING = (
    Option("norm", "how the focus is chosen", default="l2", choices=NORMS),
    Option("k", "the size of a top-k focus", "N", int, 3),
    Option("weight", "weigh attributes yourself, instead of a norm", "ATTRIBUTE=WEIGHT", dict),
    Option(
        "variant",
        "the paper's volume, or its authors' program's",
        default="paper",
        choices=VARIANTS,
    ),
)
SIZES = (
    Option("min-size", "leave out smaller neighborhoods", "N", int),
    Option("max-size", "leave out larger neighborhoods", "N", int),
)
PLAN = Option("plan", "how the work is done; the result is the same", default="auto", choices=PLANS)
MODE = Option("mode", "what to do with an existing result (default: error)", choices=MODES)
SHOW = Option("show", "how many rows to print", "N", int, 10)
ROWS = Option("rows", "list the plain rows, with nothing folded or left out", kind=bool)
REPORT = Option("report", "write a self-contained HTML report", "FILE.html")
MEASURES = Option(
    "measures",
    f"any of {', '.join(registry.measure_names())}; all leaves out soda and ring",
    "A,B",
    list,
)
OUTPUT = (
    Option("output", "a folder, URI or table:NAME", "OUT"),
    Option("output-format", "parquet, unless the table says otherwise", choices=OUTPUT_FORMATS),
    MODE,
    Option("partition", "write this partition, replacing it alone", "KEY=VALUE", dict),
    SHOW,
)
RUNNING = (
    Option("master", "a Spark master, or sc://HOST for Spark Connect (default: local)", "URL"),
    Option("conf", "a Spark property", "KEY=VALUE", dict),
    Option("work-dir", "hold intermediate tables here, and cache nothing", "PATH"),
    Option("config", "a TOML file with any of these options; flags win", "FILE.toml"),
    Option("var", "fill ${NAME} in the config file", "NAME=VALUE", dict),
    Option("quiet", "print no progress", kind=bool),
    Option("verbose", "show Spark's log and full stack traces", kind=bool),
)


def scoring_of(settings: Settings) -> Scoring:
    weights = {name: number(w, float, f"--weight {name}") for name, w in settings["weight"].items()}
    return Scoring(settings["norm"], settings["k"], settings["variant"], weights or None)


def target_of(settings: Settings, kind: str) -> Target:
    location = required(settings, "output")
    return Target(
        location, settings["output_format"], settings["mode"], settings["partition"], kind
    )
