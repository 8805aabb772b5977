"""Work out a delimited file's layout from its first lines."""

import csv
import re
from dataclasses import dataclass, field
from itertools import islice

from amen_spark.errors import InputError
from amen_spark.io.read.files.encodings import Text
from amen_spark.io.read.options import MOST_COLUMNS, Hints, ReadOptions
from amen_spark.io.read.rows.text import headers
from amen_spark.io.read.rows.text.headers import (
    COMMENT_MARKS,
    NUMBER,
    WHITESPACE,
    Row,
    body_of,
    is_comment,
    usual_width,
)

SPACES = " \t\u00a0"
_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
_SAMPLE_ROWS = 2000


@dataclass(frozen=True)
class Dialect:
    """``above`` holds the rows that are not data: any title, and the header.

    Without a header, a row that starts with a comment mark is data only if ``marks_are_ids``.
    ``has_text_ids`` is true of a file in which it might have been.
    """

    encoding: str
    delimiter: str
    names: Row
    has_header: bool
    above: tuple[Row, ...]
    multiline: bool
    marks_are_ids: bool = False
    has_text_ids: bool = False
    hints: Hints = field(default_factory=Hints, compare=False)

    def describe(self) -> str:
        word = {"\t": "tab", ";": "semicolon", ",": "comma", WHITESPACE: "whitespace"}
        parts = [f"{word.get(self.delimiter, repr(self.delimiter))}-separated", self.encoding]
        parts.append("with a header" if self.has_header else "no header")
        if titles := len(self.above) - self.has_header:
            parts.append(f"{titles} line(s) above it passed over")
        return ", ".join(parts)


def lines_of(text: Text) -> list[str]:
    lines = re.split(r"\r\n|\r|\n", text.content)
    return lines if text.is_whole or len(lines) == 1 else lines[:-1]


def sniff(text: Text, options: ReadOptions, source: str) -> Dialect | None:
    """The file's layout, or None where it holds no rows."""
    lines = lines_of(text)
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0])
    fixed = {"tsv": "\t", "whitespace": WHITESPACE}.get(options.format or "")
    fixed = options.delimiter or fixed or (declared[1] if declared else None)
    splits = {d: _rows(lines, d) for d in ([fixed] if fixed else _DELIMITERS)}
    delimiter = max(splits, key=lambda d: _fit(splits[d], d, options))
    rows = splits[delimiter]
    if options.comments is False and not body_of(rows):
        rows = [(f" {row[0]}", *row[1:]) for row in rows]
    if not body_of(rows):
        return None
    width, hints = usual_width(rows), Hints()
    if width > MOST_COLUMNS:
        raise InputError(
            f"{source}: it has {width:,} columns, and a table may have {MOST_COLUMNS:,}. Give a "
            "row per node and attribute instead, with --attributes."
        )
    if re.match(r"%\s*bip\b", lines[0]):  # KONECT
        hints.spaces = {"src": "left", "dst": "right"}
    first = next(i for i, row in enumerate(rows) if len(row) == width and not is_comment(row))
    header = None if options.header is False else headers.named_header(rows, delimiter, options)
    if options.table == "edges" and options.format is None and header is None:
        _refuse_adjacency_list(rows, options, source)
    if header is None and headers.commented_header(rows, first, delimiter, options):
        header = first - 1
    elif header is None and headers.starts_with_header(
        rows[first:], delimiter, options, source, hints.warnings
    ):
        header = first
    multiline = options.multiline or any("\n" in cell for row in rows for cell in row)
    if header is None:
        headers.check_positions(rows, options, source)
        if options.header is None and width == 2 and all(map(str.isdecimal, rows[first])):
            hints.first_row = (int(rows[first][0]), int(rows[first][1]))
        names = tuple(str(place + 1) for place in range(width))
        marks = _marks_as_ids(rows, width, options)
        return Dialect(text.encoding, delimiter, names, False, (), multiline, *marks, hints)
    names = _names(rows, header, delimiter, options, hints)
    names = headers.told_apart(names, options, source)
    above = tuple(rows[: header + 1])
    return Dialect(text.encoding, delimiter, names, True, above, multiline, True, hints=hints)


def _refuse_adjacency_list(rows: list[Row], options: ReadOptions, source: str) -> None:
    """Its lines are of many lengths, and what follows their first two cells is ids too."""
    body = [tuple(filter(None, row)) for row in body_of(rows)]
    firsts, later = {row[0] for row in body}, [cell for row in body for cell in row[2:]]
    is_ragged = len(set(map(len, body))) > 2 and len(firsts) == len(body)
    known = firsts | {row[1] for row in body if len(row) > 1}
    if is_ragged and 2 * sum(cell in known for cell in later) >= len(later):
        raise InputError(
            f"{source}: its lines differ in length, as if each named a node and then its "
            f"neighbors. If so, say {options.flag('format=adjlist')}."
        )


def _names(rows: list[Row], header: int, delimiter: str, options: ReadOptions, hints: Hints) -> Row:
    names, below = headers.names_in(rows[header], delimiter), body_of(rows[header + 1 :])
    lacking = usual_width(below) - len(names)
    if is_comment(rows[header]):
        names += tuple(str(len(names) + place + 1) for place in range(lacking))
    elif lacking == 1 and [row[0] for row in below] == [str(n + 1) for n in range(len(below))]:
        names = ("", *names)  # R writes no name above its rows' names.
    if not names[0] and options.table in ("nodes", "attributes"):
        hints.index = ["(index)"]
        return ("(index)", *names[1:])
    return names


def _marks_as_ids(rows: list[Row], width: int, options: ReadOptions) -> tuple[bool, bool]:
    """A hashtag at the start of a row is an id if it is one elsewhere too."""
    full = [row for row in rows if len(row) == width]
    elsewhere = {cell for row in full for cell in row[1:] if len(cell) > 1}
    are_ids = any(is_comment(row) and row[0] in elsewhere for row in full)
    has_text_ids = not all(NUMBER.fullmatch(row[0]) for row in body_of(full))
    if options.comments is not None:
        return not options.comments, False
    return are_ids, has_text_ids


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == WHITESPACE:
        split = (re.findall(r'"[^"]*"(?!\S)|\S+', line) for line in lines)
        cells = ([re.sub(r'^"(.*)"$', r"\1", cell) for cell in row] for row in split)
    else:
        # A stray quote in a comment must not swallow the lines below it.
        tamed = (ln.replace('"', "") if ln.startswith(COMMENT_MARKS) else ln for ln in lines)
        cells = csv.reader((ln + "\n" for ln in tamed), delimiter=delimiter, skipinitialspace=True)  # type: ignore[assignment]
    stripped = (tuple(cell.strip(SPACES) for cell in row) for row in islice(cells, _SAMPLE_ROWS))
    return [row for row in stripped if any(row)]


def _fit(rows: list[Row], delimiter: str, options: ReadOptions) -> tuple[bool, bool, float]:
    """A delimiter fits if it reveals known column names, and splits most rows alike."""
    header = headers.named_header(rows, delimiter, options)
    width = usual_width(rows) if header is None or is_comment(rows[header]) else len(rows[header])
    body = body_of(rows[header or 0 :])
    alike = sum(len(row) == width for row in body) / max(1, len(body))
    return header is not None and width > 1, width > 1, round(alike, 1)
