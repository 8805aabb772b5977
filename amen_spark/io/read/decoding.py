"""From a file's bytes to its text: compression, byte-order marks and encodings."""

import bz2
import codecs
import gzip
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from amen_spark.errors import InputError
from amen_spark.io.storage import Entry, Storage
from amen_spark.runtime.machine import format_size

# What the driver reads whole, after decompression: JSON documents, workbooks and graph files.
DRIVER_LIMIT = 512 * 2**20
DEEPEST_NESTING = 100
HEAD_BYTES = 128 * 2**10
_LEAST_LINES = 20
_BZIP2_BLOCK = 2**20
_COMPRESSION = re.compile(r"\.(gz|bz2|zst|zstd)$", re.IGNORECASE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


@dataclass(frozen=True)
class Text:
    content: str
    encoding: str
    is_whole: bool


def extension(name: str) -> str:
    """The ending that tells the format, looking past one that tells the compression."""
    stem, _, ending = _COMPRESSION.sub("", name).rpartition(".")
    return ending.lower() if stem else ""


def check_driver_limit(size: int, source: str) -> None:
    if size > DRIVER_LIMIT:
        raise InputError(
            f"{source}: this format is read on the driver, which takes at most "
            f"{format_size(DRIVER_LIMIT)}, and it holds at least {format_size(size)}. Save it as "
            "tables (Parquet, CSV or JSON Lines), which have no limit."
        )


def check_nesting(depth: int, source: str) -> None:
    if depth > DEEPEST_NESTING:
        raise InputError(
            f"{source}: it is nested more than {DEEPEST_NESTING} deep. Export it without the "
            "hierarchy."
        )


def check_brackets(text: str, source: str) -> None:
    """Parsers of JSON and GML recurse once per level."""
    outside = re.sub(r'"[^"\\]*(?:\\.[^"\\]*)*"|[^"\[\]{}]+', "", text)
    codes = np.frombuffer(outside.encode(), np.uint8)
    steps = np.isin(codes, list(b"[{")).astype(np.int8) - np.isin(codes, list(b"]}"))
    check_nesting(int(np.cumsum(steps, dtype=np.int32).max(initial=0)), source)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not blank, trimmed, and numbered from 1."""
    lines = enumerate(map(str.strip, re.split(r"\r\n|\r|\n", text)), 1)
    return ((number, line) for number, line in lines if line)


def read_start(storage: Storage, file: Entry, limit: int) -> bytes:
    """Up to ``limit`` bytes of the file's content, decompressed."""
    compression = _COMPRESSION.search(file.name)
    if not compression:
        return storage.read(file.path, limit)
    packed = storage.read(file.path, limit + _BZIP2_BLOCK)
    opener: Any = {"gz": gzip.open, "bz2": bz2.open}.get(compression[1].lower())
    try:
        if opener:
            return opener(io.BytesIO(packed)).read(limit)
        return pa.CompressedInputStream(pa.BufferReader(packed), "zstd").read(limit)
    except Exception as error:
        raise InputError(
            f"{storage.show(file.path)}: cannot be decompressed ({error}). Copy it again, or "
            "correct its ending."
        ) from error


def read_whole(storage: Storage, file: Entry) -> bytes:
    check_driver_limit(file.size, storage.show(file.path))
    content = read_start(storage, file, DRIVER_LIMIT + 1)
    check_driver_limit(len(content), storage.show(file.path))
    return content


def read_head(storage: Storage, file: Entry, encoding: str | None) -> Text:
    """Enough of its start to hold some rows, however wide."""
    for limit in (HEAD_BYTES, 32 * HEAD_BYTES):
        start = read_start(storage, file, limit)
        if len(start) < limit or start.count(b"\n") + start.count(b"\r") > _LEAST_LINES:
            break
    return decode(start, encoding, storage.show(file.path), is_whole=len(start) < limit)


def decode(content: bytes, encoding: str | None, source: str, *, is_whole: bool = True) -> Text:
    """A byte-order mark decides; then the user; then UTF-8 if it fits, else Windows-1252."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    for name in [marked] if marked else _candidates(content, encoding):
        with suppress(UnicodeError):
            text = codecs.getincrementaldecoder(name)().decode(content, final=is_whole)
            if "\0" not in text:
                return Text(text.removeprefix("\ufeff"), name, is_whole)
    raise InputError(
        f"{source}: not text in {marked or encoding or 'UTF-8, UTF-16 or Windows-1252'}. Export "
        "it as CSV or Parquet, or name its encoding with --read encoding=NAME."
    )


def _candidates(content: bytes, encoding: str | None) -> list[str]:
    wide = "utf-16-le" if content[1:200:2].count(0) > content[0:200:2].count(0) else "utf-16-be"
    if encoding:
        try:
            name = codecs.lookup(encoding).name
        except LookupError:
            raise InputError(f"Unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
        return [{"utf-16": wide, "utf-8-sig": "utf-8", "ascii": "utf-8"}.get(name, name)]
    if content[:200].count(0) > len(content[:200]) // 4:
        return [wide]
    # Text that has real UTF-8 sequences beside bad bytes is damaged, not Windows-1252.
    has_utf8 = re.search(rb"[\xc2-\xc3][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}", content)
    # Western text has its accents one or two at a time; longer runs are another code page.
    is_other_script = re.search(rb"[\x80-\xff]{4}", content)
    return ["utf-8"] if has_utf8 or is_other_script else ["utf-8", "cp1252"]
