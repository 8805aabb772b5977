"""How the user asks for a table to be read, and what reading it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import DataFrame

from amen_spark.errors import InputError, require_choice

TABLES = ("edges", "attributes", "nodes", "neighborhoods", "attribute-names")
FORMATS = (
    *("parquet", "orc", "delta", "iceberg"),
    *("csv", "tsv", "whitespace", "jsonl", "json", "cmty", "circles"),
)
# Columns that readers add beside the user's, and that validation consumes.
FILE, RAW, FAULT = "_amen_file", "_amen_raw", "_amen_fault"
COMMENT = "comment"
MISSING_WORDS = ("NA", "N/A", "n/a", "#N/A", "NULL", "null", "\\N")
_YES_NO = {"yes": True, "true": True, "no": False, "false": False}
_KEYS = ("format", "header", "delimiter", "encoding", "decimal", "na", "multiline", "ids")


@dataclass(frozen=True)
class ReadOptions:
    """None means that it is worked out from the file.

    ``seen_columns`` are those that a stored run saw of a lake table that is now read again.
    """

    table: str = "edges"
    format: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    na: tuple[str, ...] = MISSING_WORDS
    multiline: bool | None = None
    ids: str = "auto"
    skip_malformed: bool = False
    where: str | None = None
    version: str | None = None
    seen_columns: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)

    def flag(self, setting: str) -> str:
        return f"--read {self.table}.{setting}"


def parse_settings(settings: Mapping[str, str], table: str) -> dict[str, Any]:
    """The ``--read [TABLE.]KEY=VALUE`` settings that apply to a table; its own win."""
    parsed: dict[str, Any] = {}
    for name, text in sorted(settings.items(), key=lambda item: "." in item[0]):
        scope, _, key = name.rpartition(".")
        require_choice("The table of --read", scope or table, (*TABLES, "labels"))
        require_choice("The key of --read", key, _KEYS)
        if scope in ("", table):
            parsed[key] = _parse_setting(key, text)
    return parsed


def _parse_setting(key: str, text: str) -> Any:
    if key in ("header", "multiline"):
        require_choice(f"--read {key}", text.lower(), _YES_NO)
        return _YES_NO[text.lower()]
    if key == "na":
        return tuple(word for word in text.split(",") if word)
    if key == "delimiter":
        text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
        if len(text) != 1:
            raise InputError(f"--read delimiter takes one character, tab or space, not {text!r}.")
    choices = {"format": FORMATS, "decimal": ("point", "comma"), "ids": ("auto", "text")}
    if key in choices:
        require_choice(f"--read {key}", text, choices[key])
    return text


@dataclass
class Table:
    """A table as it was read, before its columns have roles.

    Attributes:
        source: what to call it in a message.
        form: how it was understood, in words.
        is_text: every value is a string, whose type is still to be worked out.
        has_header: otherwise the columns are named 1, 2, ...
        heads: by path, each text file's first lines, to give the line number of a row among them.
    """

    frame: DataFrame
    source: str
    form: str
    is_text: bool = False
    has_header: bool = True
    delimiter: str = ","
    heads: dict[str, list[str]] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
