"""Work out a delimited file's layout from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from amen_spark.errors import InputError
from amen_spark.io.read.columns import USUAL_NAMES, plain
from amen_spark.io.read.decoding import Text
from amen_spark.io.read.options import ReadOptions

WHITESPACE = " "
COMMENT_MARKS = ("#", "%")
SPACES = " \t\u00a0"
_DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)
_TITLE_ROWS = 20
_SAMPLE_ROWS = 2000
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?([eE][+-]?\d+)?")
_HEADER_ROLES = {
    "edges": ("src", "dst"),
    "attributes": ("node", "attribute"),
    "nodes": ("node",),
    "neighborhoods": ("neighborhood", "member"),
    "labels": ("neighborhood",),
    "attribute-names": ("attribute", "node"),
}

Row = tuple[str, ...]


@dataclass(frozen=True)
class Dialect:
    """``above`` holds the rows that are not data: any title, and the header."""

    encoding: str
    delimiter: str
    names: Row
    has_header: bool
    above: tuple[Row, ...]
    multiline: bool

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
    delimiter = max(splits, key=lambda d: _fit(splits[d], options))
    rows = splits[delimiter]
    if not _body(rows):
        return None

    header = None if options.header is False else _named_header(rows, options)
    if header is None:
        width = _usual_width(rows)
        first = next(i for i, row in enumerate(rows) if len(row) == width and not _is_comment(row))
        if _starts_with_header(rows[first:], delimiter, options, source):
            header = first
    multiline = options.multiline or any("\n" in cell for row in rows for cell in row)
    if header is None:
        names = tuple(str(place + 1) for place in range(width))
        return Dialect(text.encoding, delimiter, names, False, (), multiline)
    names = (rows[header][0].lstrip("#% "), *rows[header][1:])
    repeated = [n for n, count in Counter(map(str.lower, names)).items() if n and count > 1]
    if repeated:
        raise InputError(f"{source}: the header names {repeated[0]!r} twice. Rename one of them.")
    return Dialect(text.encoding, delimiter, names, True, tuple(rows[: header + 1]), multiline)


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


def _is_comment(row: Row) -> bool:
    return row[0].startswith(COMMENT_MARKS)


def _body(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not _is_comment(row)]


def _usual_width(rows: list[Row]) -> int:
    return Counter(map(len, _body(rows))).most_common(1)[0][0] if _body(rows) else 0


def _fit(rows: list[Row], options: ReadOptions) -> tuple[bool, bool, float]:
    """A delimiter fits if it reveals known column names, and splits most rows alike."""
    header = _named_header(rows, options)
    width = _usual_width(rows) if header is None else len(rows[header])
    body = _body(rows[header or 0 :])
    alike = sum(len(row) == width for row in body) / max(1, len(body))
    return header is not None and width > 1, width > 1, round(alike, 1)


def _named_header(rows: list[Row], options: ReadOptions) -> int | None:
    """The early row that has most of the names that this kind of table uses."""
    roles = _HEADER_ROLES[options.table]
    given = {role: name for role, name in options.columns.items() if not name.isdecimal()}
    names = [{plain(given[role])} if role in given else set(USUAL_NAMES[role]) for role in roles]
    # One word such as "to" or "u" is too likely to be a node's name in an edge list.
    needed = 2 if options.table == "edges" else 1
    width = _usual_width(rows)
    best, best_score = None, (needed - 1, True)
    for place, row in enumerate(rows[:_TITLE_ROWS]):
        if _is_comment(row) and len(row) != width:
            continue
        cells = {plain(cell.lstrip("#% ")) for cell in row}
        if _is_comment(row) and not all(cells & usual for usual in names):
            continue
        score = (sum(bool(cells & usual) for usual in names), sum(map(bool, row)) >= width)
        if score > best_score:
            best, best_score = place, score
        # Whatever is below a full row with a number in it is data too.
        if not _is_comment(row) and len(row) == width and all(row) and _NUMBER.fullmatch(row[0]):
            break
        if score[0] == len(roles) and score[1]:
            break
    # Full rows above it are data. A single one may be a title, if this row names every role.
    full_above = sum(len(row) == width and all(row) for row in _body(rows[: best or 0]))
    return None if full_above > (best_score[0] >= max(2, len(roles))) else best


def _starts_with_header(rows: list[Row], delimiter: str, options: ReadOptions, source: str) -> bool:
    if options.header is not None:
        return options.header
    first, *rest = [row for row in _body(rows) if len(row) == len(rows[0])]
    if _NUMBER.fullmatch(first[0]):
        return False
    for place, cell in enumerate(first):
        below = [row[place] for row in rest if row[place]]
        if below and not _NUMBER.fullmatch(cell) and all(map(_NUMBER.fullmatch, below)):
            return True
    recurs = set(first[:2]) & {cell for row in rest for cell in row[:2]}
    if recurs or delimiter == WHITESPACE or any(map(_NUMBER.fullmatch, first)):
        return False
    if options.table == "nodes":
        return True
    raise InputError(
        f"{source}: cannot tell whether the first row, {delimiter.join(first)!r}, is a header. "
        f"Say {options.flag('header=yes')} or {options.flag('header=no')}."
    )
