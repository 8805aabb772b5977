"""Printing: results to stdout, everything else to stderr. Users' text is never a control code."""

import re
import sys
import unicodedata
from collections.abc import Sequence
from typing import Any, TextIO

from amen_spark.errors import first_line, is_missing_file, unreadable_file
from amen_spark.io.publish.target import NotPublishedError

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_WIDEST_CELL = 72


def printable(text: str) -> str:
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    print(
        printable(text).encode(encoding, "backslashreplace").decode(encoding),
        file=stream,
        flush=True,
    )


def say(text: str = "") -> None:
    _write(sys.stdout, text)


def note(text: str) -> None:
    _write(sys.stderr, text)


def warn(text: str) -> None:
    note(f"warning: {text}")


def error(text: str) -> None:
    note(f"error: {text}")


def diagnose(failure: Exception) -> tuple[int, str]:
    """The exit status and the message for an error that the product did not raise itself."""
    text = f"{first_line(failure)}\n{failure}"
    unreadable = unreadable_file(failure)
    if unreadable and is_missing_file(failure):
        return 2, (
            f"{unreadable}: it is gone, although its table or folder lists it. If the input "
            "was being rewritten, run again; a vacuumed version cannot be read."
        )
    if unreadable and "Checksum" in text:
        return 2, (
            f"{unreadable}: it does not match the hidden .crc file beside it. If you edited it, "
            "delete that file."
        )
    if denied := re.search(r".*(Permission ?denied|AccessDenied|Read-only file system).*", text):
        return 2, f"{denied[0].strip()[:400]}. Get access to it, or choose another place."
    if isinstance(failure, NotPublishedError):
        return 1, str(failure)
    if cast := re.search(r"\[CAST_INVALID_INPUT\] (.*? because it is malformed)", text):
        return 2, f"{cast[1]}. Correct it, or use try_cast in any --where that casts it."
    if unreadable:
        return (
            2,
            f"{unreadable}: cannot be read. It is damaged, or not like the files beside it.",
        )
    if "OutOfMemoryError" in text:
        return 1, (
            "Spark ran out of memory. Raise spark.driver.memory (spark.executor.memory on a "
            "cluster) or spark.sql.shuffle.partitions with --conf."
        )
    if missing := re.search(r"No module named '(\w+)", text):
        return (
            1,
            f"Python cannot import {missing[1]} on the driver or an executor. Install it there.",
        )
    return 1, f"{first_line(failure)} (--verbose shows the details)"


def cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.4f}"
    return f"{value:,}" if type(value) is int else str(value)


def table(
    header: Sequence[str], rows: Sequence[Sequence[Any]], *, last_in_full: bool = False
) -> None:
    """Numbers are set right and text left, so pass integer ids as text."""
    texts = [[clipped(printable(cell(value))) for value in row] for row in [header, *rows]]
    for row, given in zip(texts[1:], rows, strict=True) if last_in_full else ():
        row[-1] = clipped(printable(given[-1]), 3 * _WIDEST_CELL)
    widths = [max(map(_width, cells)) for cells in zip(*texts, strict=True)]
    numeric = [any(type(row[i]) in (int, float) for row in rows) for i in range(len(header))]
    for row in texts:
        gaps = (" " * (width - _width(text)) for text, width in zip(row, widths, strict=True))
        cells = (g + t if right else t + g for t, g, right in zip(row, gaps, numeric, strict=True))
        say("  ".join(cells).rstrip())


def clipped(text: str, width: int = _WIDEST_CELL) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
