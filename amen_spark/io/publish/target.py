"""Where a result goes, as the user says it."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Protocol

from pyspark.sql import DataFrame

from amen_spark.errors import InputError, require_choice
from amen_spark.io.lake import VERSIONED
from amen_spark.io.publish.formats import FILE_FORMATS
from amen_spark.io.publish.manifest import Manifest

OUTPUT_FORMATS = (*FILE_FORMATS, *VERSIONED)
MODES = ("error", "overwrite")


@dataclass(frozen=True)
class Target:
    """With a ``partition`` the default mode is to overwrite, so that reruns are idempotent."""

    location: str
    format: str | None = None
    mode: str | None = None
    partition: dict[str, str] = field(default_factory=dict)
    kind: str = "ranking"

    def __post_init__(self) -> None:
        require_choice("--output-format", self.format or "parquet", OUTPUT_FORMATS)
        require_choice("--mode", self.mode or "error", MODES)
        for key, value in self.partition.items():
            if not re.fullmatch(r"[A-Za-z]\w*", key, re.A) or not re.fullmatch(
                r"[\w.-]+", value, re.A
            ):
                raise InputError(
                    f"--partition {key}={value}: use letters, digits and _ in the name, and those, "
                    "- and . in the value."
                )

    @property
    def may_replace(self) -> bool:
        return self.mode == "overwrite" or (self.mode is None and bool(self.partition))

    @property
    def subfolder(self) -> str:
        return "".join(f"/{key}={value}" for key, value in self.partition.items())

    def other_kind(self) -> InputError:
        return InputError(
            f"{self.location} is not a {self.kind} by amen-spark, so it is not replaced even with "
            "--mode overwrite. Choose another output."
        )

    def already_there(self) -> InputError:
        return InputError(
            f"{self.location}{self.subfolder} already holds a result. Pass --mode overwrite to "
            "replace it, or choose another output."
        )


class Output(Protocol):
    def reserved(self, inputs: list[str]) -> AbstractContextManager[None]:
        """Refuse an output that may not be written, before the work is done, and hold it."""

    def publish(self, frame: DataFrame, describe: Callable[[], Manifest]) -> None: ...

    def read(self) -> tuple[DataFrame, Manifest]: ...
