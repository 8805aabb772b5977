"""Items that probably link nodes by mistake, or fail to link them."""

from collections.abc import Iterator, Sequence

from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from amen_spark.errors import flag, quoted_list
from amen_spark.graph.shared_items import SharedItems
from amen_spark.graph.spelling import WORDS_FOR_NOTHING, loosely
from amen_spark.runtime.patterns import matches, replaced

_GAP = r"[ ().:+/\-]*"
_PLACEHOLDERS = (
    rf"\W*({WORDS_FOR_NOTHING})\W*",
    r"[ \-_.?*#x]+|-1|-?9{3}9+",
    rf"(0x|\+[0-9]{{1,3}})?{_GAP}(0{_GAP}){{4,}}",
    *(rf"(\+[0-9]{{1,3}} )?{_GAP}({digit}{_GAP}){{8,}}" for digit in "123456789f"),
    rf"{_GAP}0?{_GAP.join('123456789')}0?",
    r"127\.0\.0\.1|::1|localhost|02:00:00:00:00:00|(1900|1970)-01-01.*|9999-12-31.*",
    rf"({WORDS_FOR_NOTHING}|test|no-?reply|noone|nobody|x+)@.*",
)
_PLACEHOLDER = f"(?i)^({'|'.join(_PLACEHOLDERS)})$"
# Two nodes that are linked by mistake do little harm, and make no group.
_LEAST_NODES = 3
_NAMED, _FEW, _LEAST_ITEMS_TO_COMPARE, _TIMES_THE_USUAL = 10, 3, 10, 3


def warnings_about_items(sizes: DataFrame, items: SharedItems) -> Iterator[str]:
    """``sizes`` has each ``item`` and its number of ``nodes``."""
    linking = sizes.where(F.col("nodes").between(2, items.most_nodes))
    largest = linking.where(F.col("nodes") >= _LEAST_NODES).orderBy(F.desc("nodes"), "item")
    value = replaced(F.col("item"), "^[^=]+=", "")
    if fake := largest.where(matches(value, _PLACEHOLDER)).head(_NAMED):
        verb = (
            "look like placeholders, yet link"
            if len(fake) > 1
            else "looks like a placeholder, yet links"
        )
        yield f"{_listed(fake)} {verb} nodes. {_advice(fake, items)}"
    others = ~F.col("item").isin("", *(row["item"] for row in fake))
    if found := _dominant(linking.where(others), largest.where(others).head(_FEW)):
        rows, share = found
        yield (
            f"{_listed(rows)} make{'s' * (len(rows) == 1)} {share:.0%} of the links by shared "
            f"items. {_advice([*fake, *rows], items)}"
        )
    if not items.is_spelling_settled:
        yield from _spellings(sizes)


def _dominant(linking: DataFrame, first: Sequence[Row]) -> tuple[Sequence[Row], float] | None:
    """The fewest items that make most of the links, if they are also far larger than the rest."""
    nodes = F.col("nodes")
    count, total, links = linking.agg(F.count("*"), F.sum(nodes), F.sum(nodes * (nodes - 1))).head(
        1
    )[0]
    for few in range(1, len(first) + 1 if count >= _LEAST_ITEMS_TO_COMPARE else 0):
        sizes = [row["nodes"] for row in first[:few]]
        share, usual = sum(n * (n - 1) for n in sizes) / links, (total - sum(sizes)) / (count - few)
        if share > 0.5 and sizes[-1] >= _TIMES_THE_USUAL * usual:
            return first[:few], share
    return None


def _spellings(sizes: DataFrame) -> Iterator[str]:
    alike = sizes.groupBy(loosely(F.col("item"))).agg(
        F.count("*").alias("ways"), F.struct(F.min("item"), F.max("item")).alias("pair")
    )
    count, pair = alike.where(F.col("ways") > 1).agg(F.sum("ways"), F.min("pair")).head(1)[0]
    if count:
        yield (
            f"{count:,} items differ from another only in case or spaces, such as "
            f"{quoted_list(pair)}, and so do not link their nodes. Say --read items=loose to "
            "match them, or items=exact if they are different."
        )


def _listed(rows: Sequence[Row]) -> str:
    named = ", ".join(f"{row['item'][:80]!r} ({row['nodes']:,} nodes)" for row in rows)
    return f"The item{'s' * (len(rows) > 1)} {named}"


def _advice(rows: Sequence[Row], items: SharedItems) -> str:
    names = [*items.dropped, *(row["item"].replace(",", " ").strip() for row in rows)]
    listed = ",".join(names)
    # After a space, a value that starts with a dash would be taken for a flag.
    advice = flag("drop-items", listed).replace(" ", "=" if listed[0] == "-" else " ", 1)
    return f"Unless that is meant, say {advice}."
