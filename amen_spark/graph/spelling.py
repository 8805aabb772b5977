"""Ids and labels that are one thing written in two ways, or a word for nothing."""

from functools import cached_property

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.errors import flag
from amen_spark.runtime.frames import count_if, stack
from amen_spark.runtime.patterns import matches, replaced
from amen_spark.runtime.workspace import Workspace

EXACT, LOOSE = "exact", "loose"
ADVICE = "Say --read spelling=loose to join them, or spelling=exact if they are different."
WORDS_FOR_NOTHING = (
    "unknown|unk|none|null|nil|nan|nat|n/?a|undefined|missing|empty|blank|default|deleted|removed|"
    "redacted|hidden|withheld|anonymous|dummy|placeholder|tbd|unspecified|unavailable|invalid|"
    "no ?(data|value|name|e-?mail|phone|device|address|id)|"
    "not[ _-]?(set|known|available|applicable|provided|given|specified|found)"
)
_ADDRESS = r"^0[xX][0-9a-fA-F]{16,}$"
_QUOTES = "['\"\u2018\u2019\u201c\u201d]"
_UNUSUAL = r"[^\x{0}-\x{7f}]"
# An id for nothing does harm once it has made a hub.
_LEAST_MENTIONS = 4
# Of ids, where that of a label is its attribute's name.
_IDS = ""


def unquoted(text: Column) -> Column:
    return replaced(text, rf"^\s*{_QUOTES}+(.+?){_QUOTES}+\s*$", "$1")


def loosely(text: Column) -> Column:
    """Without its case, its spaces and any quotes around it."""
    return F.lower(replaced(unquoted(text), r"[\s\u00a0]+", ""))


def is_address(text: Column) -> Column:
    """In hexadecimal, where case is only a checksum."""
    return matches(text, _ADDRESS)


def with_key(texts: DataFrame, space: Workspace, *, has_unusual: bool) -> DataFrame:
    """Add ``key``, which is the same for each ``text`` that differs only in spelling."""
    text = F.col("text")
    if not has_unusual:
        return texts.withColumn("key", loosely(text))

    # SQL has no Unicode normalization. A nested function is sent whole, and runs on any Python.
    def composed(value: str) -> str:
        import unicodedata

        kept = (c for c in unicodedata.normalize("NFKC", value) if unicodedata.category(c) != "Cf")
        return unicodedata.normalize("NFKC", "".join(kept).casefold())

    is_unusual = matches(text, _UNUSUAL)
    unusual = space.keep(texts.where(is_unusual))
    unusual = space.keep(unusual.withColumn("key", F.udf(composed, "string", useArrow=False)(text)))
    both = texts.where(~is_unusual).withColumn("key", text).union(unusual)
    return both.withColumn("key", loosely(F.col("key")))


class Spellings:
    """Of all the ids in a graph's tables, and of its labels.

    Addresses are joined unless the ``mode`` is exact, and all else only if it is loose. What is
    written in one way alone stays as it is.
    """

    def __init__(
        self, ids: list[DataFrame], labels: DataFrame | None, mode: str | None, space: Workspace
    ) -> None:
        self.mode, self._space = mode, space
        parts = [table.toDF("text").select(F.lit(_IDS).alias("scope"), "text") for table in ids]
        if labels is not None:
            parts.append(
                labels.select(
                    F.concat(F.lit("="), "name").alias("scope"), F.col("category").alias("text")
                )
            )
        self.warnings: list[str] = []
        self._joined: set[bool] = set()
        self.has_unusual = False
        if parts and mode != EXACT:
            self._look(space.keep(stack(parts).dropna().groupBy("scope", "text").count()))

    def _look(self, texts: DataFrame) -> None:
        text, is_id = F.col("text"), F.col("scope") == _IDS
        is_frequent = is_id & (F.col("count") >= _LEAST_MENTIONS)
        is_nothing = F.when(is_frequent, matches(text, rf"(?i)^\W*({WORDS_FOR_NOTHING})\W*$"))
        unusual, nothing = texts.agg(
            count_if(matches(text, _UNUSUAL)), F.max(F.when(is_nothing, F.struct("count", "text")))
        ).head(1)[0]
        if nothing and nothing["text"]:
            self.warnings.append(
                f"The id {nothing['text']!r} looks like a word for a missing value, yet is one "
                f"node, in {nothing['count']:,} rows. To leave those out, say "
                f"{flag('read', 'na=' + nothing['text'])}; if it is meant, spelling=exact."
            )
        self.has_unusual = unusual > 0
        self._keyed = with_key(texts, self._space, has_unusual=self.has_unusual)
        self._groups = (
            self._keyed.groupBy("scope", "key")
            .agg(
                F.count("*").alias("ways"),
                count_if(is_address(text)).alias("addresses"),
                F.min(text).alias("first"),
                F.max(text).alias("last"),
                F.min(F.struct((-F.col("count")).alias("rarity"), text))["text"].alias("commonest"),
            )
            .where(F.col("ways") > 1)
            .withColumn(
                "is_joined",
                (F.col("addresses") == F.col("ways")) & is_id | F.lit(self.mode == LOOSE),
            )
        )
        found = self._groups.groupBy(is_id.alias("is_id"), "is_joined").agg(
            F.sum("ways"), F.min(F.struct("first", "last", "scope"))
        )
        for are_ids, is_joined, count, (first, last, scope) in sorted(
            found.collect(), reverse=True
        ):
            if is_joined:
                self._joined.add(are_ids)
                continue
            what, place = ("ids", "") if are_ids else ("labels", f" in {scope[1:]!r}")
            show = ascii if repr(first) != ascii(first) or repr(last) != ascii(last) else repr
            self.warnings.append(
                f"{count:,} {what} differ from another only in case, spaces, quotes or Unicode "
                f"form, such as {show(first[:80])} and {show(last[:80])}{place}, and are read as "
                f"different. {ADVICE}"
            )

    @cached_property
    def _changes(self) -> DataFrame:
        """An address becomes lower case, and anything else its commonest spelling."""
        is_all = F.col("addresses") == F.col("ways")
        chosen = F.when(is_all, F.col("key")).otherwise(F.col("commonest")).alias("_chosen")
        groups = self._groups.where("is_joined").select("scope", "key", chosen)
        changes = self._keyed.join(groups, ["scope", "key"]).where(
            F.col("text") != F.col("_chosen")
        )
        return self._space.keep(
            changes.select("scope", "text", "_chosen").toDF("_scope", "_text", "_chosen")
        )

    def of_ids(self, table: DataFrame, *names: str) -> DataFrame:
        """The table with one spelling of each id in these columns of text."""
        for name in names:
            table = self._respelled(table, name, F.lit(_IDS)) if True in self._joined else table
            if self.mode == LOOSE:
                table = table.withColumn(name, unquoted(F.col(name)))
        return table

    def of_labels(self, rows: DataFrame) -> DataFrame:
        if False not in self._joined:
            return rows
        return self._respelled(rows, "category", F.concat(F.lit("="), "name"))

    def _respelled(self, table: DataFrame, name: str, scope: Column) -> DataFrame:
        is_it = (F.col(name) == F.col("_text")) & (scope == F.col("_scope"))
        joined = table.join(self._changes, is_it, "left")
        return joined.withColumn(name, F.coalesce("_chosen", name)).select(*table.columns)
