"""Settings from defaults, a TOML file and flags; the later win."""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from amen_spark.cli.options import Command, Option, Settings
from amen_spark.errors import InputError, did_you_mean, require_choice
from amen_spark.io.read.decoding import decode

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_VARIABLE = re.compile(r"\$(\$?)\{([^}]*)\}")
# A value that is pasted into SQL may be a literal's text, or one bare number or word.
_SAFE_IN_QUOTES, _SAFE_BARE = re.compile(r"[^'\"\\]*"), re.compile(r"-?[\w.]+")


def resolve(command: Command, commands: Sequence[Command], flags: Mapping[str, Any]) -> Settings:
    given = {
        option.key: option.from_flag(flags[option.key])
        for option in command.options
        if flags[option.key] not in (None, [])
    }
    stored: Settings = {}
    if path := given.get("config"):
        variables = given.get("partition", {}) | given.get("var", {})
        stored = _Config(path, variables).settings(command, commands)
    settings = {}
    for option in command.options:
        key = option.key
        if option.kind is dict:
            settings[key] = stored.get(key, {}) | given.get(key, {})
        else:
            settings[key] = given.get(key, stored.get(key, option.default))
        if option.choices and settings[key] is not None:
            require_choice(f"--{option.name}", settings[key], option.choices)
    return settings


class _Config:
    def __init__(self, path: str, variables: dict[str, str]) -> None:
        self.path = path
        try:
            self.document = tomllib.loads(decode(Path(path).read_bytes(), "utf-8", path).content)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Check the path.") from None
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: not valid TOML: {error}. Correct it there.") from None
        defaults = self.document.get("var", {})
        self.variables = (dict(_flat(defaults)) if isinstance(defaults, dict) else {}) | variables

    def settings(self, command: Command, commands: Sequence[Command]) -> Settings:
        """One file serves several commands, so another command's keys are passed over."""
        known = {o.name for other in commands for o in other.options} - {"config"}
        own = {option.name: option for option in command.options}
        settings = {}
        for key, value in self.document.items():
            name = key.replace("_", "-")
            if name not in known:
                advice = did_you_mean(name, known) or " See --help for the keys."
                raise InputError(f"{self.path}: unknown key {key!r}.{advice}")
            if name in own:
                if own[name].key in settings:
                    raise InputError(f"{self.path}: {name} is given twice. Keep one.")
                settings[own[name].key] = self._value(own[name], value)
        return settings

    def _value(self, option: Option, value: Any) -> Any:
        kind, name = option.kind, option.name
        if kind is dict and isinstance(value, dict):
            return {key: self._filled(text, name) for key, text in _flat(value)}
        if kind is list and isinstance(value, list):
            return [self._filled(_text(item), name) for item in value]
        if isinstance(value, str) and kind not in (dict, bool):
            try:
                return option.from_flag(self._filled(value, name))
            except InputError as error:
                message = str(error).removeprefix(f"{self.path}: ").removeprefix("--")
                raise InputError(f"{self.path}: {message}") from None
        if type(value) is kind or (kind is float and type(value) is int):
            return value
        expected = {dict: "a table", bool: "true or false", int: "a whole number", str: "a string"}
        wanted = expected.get(kind, f"a {kind.__name__}")
        raise InputError(f"{self.path}: {name} must be {wanted}, not {value!r}.")

    def _filled(self, text: str, key: str) -> str:
        def fill(match: re.Match[str]) -> str:
            escaped, name = match.groups()
            if escaped:
                return match[0][1:]
            if name not in self.variables:
                raise InputError(f"{self.path}: {key} uses ${{{name}}}. Give --var {name}=VALUE.")
            value = self.variables[name]
            safe = _SAFE_IN_QUOTES if text.count("'", 0, match.start()) % 2 else _SAFE_BARE
            if key == "where" and not safe.fullmatch(value):
                raise InputError(
                    f"{self.path}: the value {value!r} would change the filter's meaning. Write "
                    f"'${{{name}}}' in single quotes, and keep quotes out of the value."
                )
            return value

        return _VARIABLE.sub(fill, text)


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """TOML nests dotted keys, such as Spark's properties."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
