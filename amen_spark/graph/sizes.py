"""Which neighborhoods are wanted, by size."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from pyspark.sql import Column

from amen_spark.errors import InputError

Sizes = TypeVar("Sizes", Column, np.ndarray)


@dataclass(frozen=True)
class SizeRange:
    smallest: int | None = None
    largest: int | None = None

    def __post_init__(self) -> None:
        for name, bound in (("min-size", self.smallest), ("max-size", self.largest)):
            if bound is not None and (not isinstance(bound, int) or bound < 1):
                raise InputError(f"{name} must be a whole number of at least 1, not {bound!r}.")
        if self.smallest and self.largest and self.smallest > self.largest:
            raise InputError(f"min-size {self.smallest} is above max-size {self.largest}.")

    def admits(self, size: Sizes) -> Sizes:
        above = size >= (self.smallest or 1)
        return above & (size <= self.largest) if self.largest else above
