"""Text files, split into rows by Spark so that they scale."""

import re
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from itertools import chain, repeat
from operator import and_, or_
from typing import TypeVar

from pyspark.sql import Column, DataFrame, DataFrameReader, SparkSession, Window
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.io.read.decoding import Text, read_head
from amen_spark.io.read.dialect import WHITESPACE, Dialect, lines_of, sniff
from amen_spark.io.read.listing import Listing
from amen_spark.io.read.options import COMMENT, FAULT, FILE, RAW, ReadOptions, Table
from amen_spark.io.read.partitions import decoded_path, partition_columns
from amen_spark.io.scanning import file_and_block
from amen_spark.io.storage import Entry
from amen_spark.runtime.frames import stack

_EDGE_SPACES = r"^[\s\u00a0\ufeff]+|[\s\u00a0]+$"
_WIDE = {"utf-16-le": "UTF-16LE", "utf-16-be": "UTF-16BE"}
_HEADS_KEPT = 50

Group = TypeVar("Group")


class TextFiles:
    """The files of one input, each with its first lines."""

    def __init__(self, spark: SparkSession, listing: Listing, options: ReadOptions) -> None:
        self.spark, self.listing, self.options = spark, listing, options
        self.storage, self.files = listing.storage, listing.files
        self.heads: dict[str, list[str]] = {}

    def grouped(self, classify: Callable[[Text, str], Group | None]) -> dict[Group, list[Entry]]:
        """Every file is looked at, so that one which differs from the rest is not misread."""

        def look(file: Entry) -> Group | None:
            head = read_head(self.storage, file, self.options.encoding)
            if len(self.heads) < _HEADS_KEPT:
                self.heads[file.path] = lines_of(head)
            return classify(head, self.storage.show(file.path))

        groups = defaultdict(list)
        with ThreadPoolExecutor(16) as pool:
            for file, group in zip(self.files, pool.map(look, self.files), strict=True):
                if group is not None:
                    groups[group].append(file)
        return groups

    def scan(
        self, files: list[Entry], encoding: str, names: list[str], **options: object
    ) -> DataFrame:
        """String columns, decoded and trimmed, with empty ones null."""
        charset, decoded = _decoder(encoding, self.storage.show(files[0].path))
        if encoding in _WIDE:
            options["multiLine"] = True  # Spark splits lines on single bytes otherwise.
        reader, paths = self.reader(files)
        frame = (
            reader.schema(", ".join(f"{name} string" for name in [*names, RAW]))
            .options(encoding=charset, columnNameOfCorruptRecord=RAW, **options)  # type: ignore[arg-type]
            .option("maxColumns", max(20480, 2 * len(names)))
            .csv(paths)
        )

        def cleaned(name: str) -> Column:
            text = F.regexp_replace(decoded(F.col(name)), _EDGE_SPACES, "")
            return F.nullif(text, F.lit("")).alias(name)

        file, block = file_and_block(self.spark, "csv")
        return frame.select(
            *map(cleaned, [*names, RAW]), file.alias(FILE), block.alias("_amen_block")
        )

    def reader(self, files: list[Entry]) -> tuple[DataFrameReader, list[str]]:
        for file in files:
            if re.search(r"\.(?!(gz|bz2|zst)$)(?i:gz|bz2|zstd?)$", file.name):
                raise InputError(
                    f"{self.storage.show(file.path)}: Spark unpacks only files that end in .gz, "
                    ".bz2 or .zst, in lower case. Rename it."
                )
        return self.listing.scan(self.spark, files)

    def with_partitions(self, frame: DataFrame) -> DataFrame:
        partitions = partition_columns(self.listing, F.col(FILE), frame.columns, typed=False)
        return frame.select("*", *partitions) if partitions else frame

    def lines(self, files: list[Entry], encoding: str) -> DataFrame:
        frame = self.scan(files, encoding, ["_amen_line"], sep="\x1f\x1e", quote="")
        return frame.withColumn(RAW, F.col("_amen_line")).drop("_amen_line").dropna(subset=RAW)


def _decoder(encoding: str, source: str) -> tuple[str, Callable[[Column], Column]]:
    """Spark knows few charsets, so any one-byte code page is read as Latin-1 and translated."""
    if encoding == "utf-8" or encoding in _WIDE:
        return _WIDE.get(encoding, "UTF-8"), lambda text: text
    high = bytes(range(128, 256))
    meant = high.decode(encoding, "replace")
    if not encoding.startswith(("cp12", "cp8", "cp4", "iso8859", "mac", "koi")) or len(meant) < 128:
        raise InputError(f"{source}: Spark cannot read {encoding}. Save the file as UTF-8.")
    return "ISO-8859-1", lambda text: F.translate(text, high.decode("latin-1"), meant)


def read_delimited(files: TextFiles, source: str) -> Table:
    groups = files.grouped(lambda head, name: sniff(head, files.options, name))
    if not groups:
        raise InputError(f"{source}: the file has no rows. Check the path.")
    first, *others = groups
    for other in others:
        if {n.lower() for n in other.names if n} != {n.lower() for n in first.names if n}:
            raise InputError(
                f"{source}: {groups[other][0].name} has the columns {', '.join(other.names)}, but "
                f"{groups[first][0].name} has {', '.join(first.names)}. Pick like files by a glob."
            )
    parts = (_rows(files, group, dialect) for dialect, group in groups.items())
    frame = files.with_partitions(stack(parts))
    return Table(
        frame, source, first.describe(), True, first.has_header, first.delimiter, files.heads
    )


def _rows(files: TextFiles, group: list[Entry], dialect: Dialect) -> DataFrame:
    width = len(dialect.names)
    names = [f"_amen_{place}" for place in range(width)]
    cells = [F.col(name) for name in names]
    if dialect.delimiter == WHITESPACE:
        words = _words(F.col(RAW))
        frame = files.lines(group, dialect.encoding).withColumns(
            {name: F.get(words, place) for place, name in enumerate(names)}
        )
        misshapen = F.size(words) != width
    else:
        frame = files.scan(
            group,
            dialect.encoding,
            names,
            sep=dialect.delimiter,
            escape='"',
            multiLine=dialect.multiline,
            ignoreLeadingWhiteSpace=True,
            ignoreTrailingWhiteSpace=True,
        )
        misshapen = F.col(RAW).isNotNull()
    raw = F.coalesce(
        RAW, F.concat_ws(dialect.delimiter, *(F.coalesce(c, F.lit("")) for c in cells))
    )
    is_comment = raw.rlike("^[#%]") & (misshapen | F.lit(not dialect.has_header))
    fault = F.when(is_comment, COMMENT).when(misshapen, f"it does not have {width} fields")
    if files.options.multiline is None:
        # An open quote takes the rows below it for text.
        next_row = "\\n" + f"[^\\n]*\\Q{dialect.delimiter}\\E" * min(width - 1, 3) + "[^\\n]*$"
        swallows = reduce(or_, (cell.rlike(next_row) for cell in cells))
        remedy = f"if the line break is meant, say {files.options.flag('multiline=yes')}"
        fault = fault.when(swallows, f"a quote is not closed on its line ({remedy})")
    unnamed = [cell for cell, name in zip(cells[1:], dialect.names[1:], strict=True) if not name]
    for cell in unnamed:
        fault = fault.when(cell.isNotNull(), "it has a value under no column name")

    def is_row(row: tuple[str, ...]) -> Column:
        # A byte-order mark hides a quote from Spark's parser, so quotes are not compared.
        pairs = zip(cells[:8], chain(row, repeat("")), strict=False)
        return reduce(and_, (_unquoted(c).eqNullSafe(text.replace('"', "")) for c, text in pairs))

    is_blank = F.coalesce(*cells).isNull() & ~raw.rlike(r'[^\s,;|"]')
    skipped = reduce(or_, map(is_row, dialect.above), is_blank)
    return frame.where(~skipped).select(
        *(cell.alias(name) for cell, name in zip(cells, dialect.names, strict=True) if name),
        FILE,
        raw.alias(RAW),
        fault.alias(FAULT),
    )


def _unquoted(cell: Column) -> Column:
    return F.translate(F.coalesce(cell, F.lit("")), '"', "")


def _words(line: Column) -> Column:
    words = F.regexp_extract_all(line, F.lit(r'"[^"]*"(?!\S)|\S+'), 0)
    unquoted = F.transform(words, lambda word: F.regexp_replace(word, r'^"(.*)"$', "$1"))
    return F.when(line.contains('"'), unquoted).otherwise(F.split(line, r"\s+"))


def read_member_lines(files: TextFiles, source: str, *, named: bool) -> Table:
    """A line per neighborhood. Unless its first word names it, it is numbered from 1."""

    def encoding(head: Text, _: str) -> str:
        return head.encoding

    lines = stack(files.lines(group, name) for name, group in files.grouped(encoding).items())
    lines = lines.where(~F.col(RAW).rlike("^[#%]"))
    words = F.split(RAW, r"[\s,;]+")
    if named:
        name, words = words[0], F.slice(words, 2, F.size(words))
    else:
        lines, name = _numbered(lines), F.col("_amen_number").cast("string")
    if len(files.files) > 1:
        name = F.concat_ws("/", _file_label(files), name)
    frame = lines.select(
        name.alias("neighborhood"),
        F.explode(F.array_remove(words, "")).alias("node"),
        FILE,
        F.substring(RAW, 1, 200).alias(RAW),
    )
    form = "a line of members per neighborhood"
    return Table(files.with_partitions(frame), source, form, True, heads=files.heads)


def _file_label(files: TextFiles) -> Column:
    """A file's name; with its folders, where another file has that name."""
    if len({file.name for file in files.files}) == len(files.files):
        return F.regexp_extract(FILE, r"([^/]*)$", 1)
    depth = files.listing.base.count("/")
    path = F.regexp_replace(decoded_path(F.col(FILE)), r"^[^/]*(//[^/]*)?", "")
    return F.regexp_replace(path, f"^(/[^/]*){{{depth}}}/", "")


def _numbered(lines: DataFrame) -> DataFrame:
    """A line's number is its place in its block of the file, plus the lines of earlier blocks."""
    block = [FILE, "_amen_block"]
    earlier = Window.partitionBy(FILE).orderBy("_amen_block")
    starts = lines.groupBy(*block).count()
    starts = starts.select(*block, (F.sum("count").over(earlier) - F.col("count")).alias("start"))
    place = F.row_number().over(Window.partitionBy(*block).orderBy("_amen_order"))
    return (
        lines.withColumn("_amen_order", F.monotonically_increasing_id())
        .join(starts, block)
        .withColumn("_amen_number", F.col("start") + place)
    )
