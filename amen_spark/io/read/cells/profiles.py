"""Count a text column's values by their sort: numbers, booleans, dates, lists or words."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.io.read.cells import numbers
from amen_spark.io.read.cells.dates import looks_like_date
from amen_spark.io.read.cells.lists import LIST, WITH_BAR
from amen_spark.io.read.cells.missing import FORMULA_ERROR, without
from amen_spark.runtime.patterns import matches

_WITH_UNIT = r"^[(\p{Sc}\s]*[+\-\u2212]?[\p{Sc}\s]*[0-9][0-9.,\s\u00a0]*[%\p{Sc})\-]*$"
_WORDS_SHOWN = 5


@dataclass(frozen=True)
class ColumnProfile:
    """How many of a column's values are of each sort, and a few examples."""

    values: int = 0
    missing: int = 0
    boolean: int = 0
    point: int = 0
    comma: int = 0
    whole: int = 0
    padded: int = 0
    decorated: int = 0
    number_like: int = 0
    dates: int = 0
    lists: int = 0
    with_bar: int = 0
    longest: int = 0
    with_point: str | None = None
    with_comma: str | None = None
    formula_error: str | None = None
    currency: str | None = None
    last_currency: str | None = None

    @property
    def marks(self) -> list[str]:
        """The decimal marks with which every value is a number."""
        return [name for name in numbers.MARKS if getattr(self, name) == self.values]

    @property
    def is_mostly_numbers(self) -> bool:
        return 2 * max(self.number_like, self.point, self.comma) > self.values


def profiles_of(cells: DataFrame, na: Sequence[str]) -> dict[int, ColumnProfile]:
    """By place. The patterns are tried once per *shape*: a text with most of its digits made 1."""
    shapes = cells.groupBy("place", without(F.col("cell"), na, _shape(F.col("cell"))).alias("text"))
    rows = shapes.agg(F.count("*").alias("count"), F.min("cell").alias("example"))
    text, bare = F.col("text"), F.col("bare")
    rows = rows.withColumn("bare", numbers.undecorated(text))
    counted = {
        "values": text.isNotNull(),
        "missing": text.isNull(),
        "boolean": F.lower(text).isin(*numbers.TRUE_WORDS, *numbers.FALSE_WORDS),
        **{mark: numbers.fits(bare, mark) for mark in numbers.MARKS},
        "whole": matches(text, "^[+-]?[0-9]{1,38}$"),
        "padded": matches(text, "^0[0-9]+$"),
        "decorated": bare != text,
        "number_like": matches(text, _WITH_UNIT) & ~matches(text, r"\..*\..*\."),
        "dates": looks_like_date(text),
        "lists": matches(text, LIST),
        "with_bar": matches(text, WITH_BAR),
    }
    shown = {
        "with_point": bare.contains("."),
        "with_comma": bare.contains(","),
        "formula_error": matches(F.col("example"), FORMULA_ERROR) & text.isNotNull(),
    }
    currency = F.when(bare != text, numbers.currency_of(text))
    totals = rows.groupBy("place").agg(
        *(F.sum(F.when(is_so, F.col("count"))).alias(name) for name, is_so in counted.items()),
        *(F.min(F.when(is_so, F.col("example"))).alias(name) for name, is_so in shown.items()),
        F.max(F.length(text)).alias("longest"),
        F.min(currency).alias("currency"),
        F.max(currency).alias("last_currency"),
    )
    found = {
        row["place"]: ColumnProfile(
            **{f.name: row[f.name] for f in fields(ColumnProfile) if row[f.name]}
        )
        for row in totals.collect()
    }
    return defaultdict(ColumnProfile, found)


def _shape(text: Column) -> Column:
    """The first two characters stay, as they tell 007 from 700, and 1 from 2."""
    rest = F.translate(F.substring(text, 3, 2**30), "023456789", "1" * 9)
    return F.concat(F.substring(text, 1, 2), rest)


def words_among(cells: DataFrame, na: Sequence[str]) -> tuple[list[str], list[str]]:
    """Of one column: the commonest values that are no numbers, and the words for none in it."""
    text = F.col("cell")
    bare = numbers.undecorated(text)
    words = cells.where(~numbers.fits(bare, "point") & ~numbers.fits(bare, "comma"))
    counted = words.groupBy("cell").count().withColumn("is_na", text.isin("", *na))
    rows = counted.orderBy(F.desc("is_na"), F.desc("count"), "cell").head(len(na) + _WORDS_SHOWN)
    others = [row["cell"] for row in rows if not row["is_na"]]
    return others[:_WORDS_SHOWN], [row["cell"] for row in rows if row["is_na"]]
