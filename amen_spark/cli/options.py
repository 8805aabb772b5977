"""Options, declared once for both the command line and the config file."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from amen_spark.errors import InputError

Settings = dict[str, Any]
Record = TypeVar("Record")


@dataclass(frozen=True)
class Option:
    """``kind`` is str, int, float or bool; dict for repeated KEY=VALUE; list for a,b,c."""

    name: str
    help: str
    metavar: str | None = None
    kind: type = str
    default: Any = None
    choices: Sequence[str] | None = None
    positional: bool = False

    @property
    def key(self) -> str:
        return self.name.replace("-", "_")

    def add_to(self, group: argparse._ActionsContainer) -> None:
        text = self.help.replace("%", "%%")
        if self.default is not None:
            shown = ",".join(map(str, self.default)) if self.kind is list else self.default
            text += f" (default: {shown})"
        details: dict[str, Any] = {"help": text, "default": None}
        if self.positional:
            count = "*" if self.kind is list else "?"
            group.add_argument(self.key, nargs=count, metavar=self.metavar, **details)
        elif self.kind is bool:
            group.add_argument(f"--{self.name}", action="store_true", **details)
            # So that a flag can also win over a config file that says true.
            group.add_argument(
                f"--no-{self.name}", dest=self.key, action="store_false", default=None,
                help=argparse.SUPPRESS,
            )  # fmt: skip
        else:
            details["metavar"] = "|".join(self.choices) if self.choices else self.metavar
            action = "append" if self.kind is dict else "store"
            group.add_argument(f"--{self.name}", action=action, **details)

    def from_flag(self, given: Any) -> Any:
        if self.kind is dict:
            if bad := [item for item in given if "=" not in item]:
                raise InputError(f"--{self.name} takes {self.metavar}, not {bad[0]!r}.")
            # Attribute names may hold "=", while filters and Spark settings have it in the value.
            from_right = self.name in ("weight", "attribute-type")
            return dict(item.rsplit("=", 1) if from_right else item.split("=", 1) for item in given)
        if self.kind is list and isinstance(given, str):
            return [part.strip() for part in given.split(",") if part.strip()]
        if self.kind in (int, float):
            return number(given, self.kind, f"--{self.name}")
        return given


def number(text: Any, kind: type, what: str) -> Any:
    try:
        return kind(text)
    except ValueError:
        expected = "a whole number" if kind is int else "a number"
        raise InputError(f"{what} takes {expected}, not {text!r}.") from None


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    groups: dict[str, Sequence[Option]]
    run: Callable[[Settings], None]
    examples: Sequence[str] = ()

    @property
    def options(self) -> list[Option]:
        return [option for group in self.groups.values() for option in group]


def record_of(kind: type[Record], settings: Settings) -> Record:
    """A dataclass filled from the settings of the same names."""
    names = (field.name for field in fields(kind))  # type: ignore[arg-type]
    return kind(**{name: settings[name] for name in names if settings.get(name) is not None})


def required(settings: Settings, key: str, how: str | None = None) -> Any:
    if not settings[key]:
        raise InputError(f"{how or '--' + key.replace('_', '-')} is required. See --help.")
    return settings[key]
