"""How normality is scored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

from amen_spark.errors import InputError, require_choice

NORMS = ("l1", "l2", "top-k")
VARIANTS = ("paper", "authors")


@dataclass(frozen=True)
class Scoring:
    """Given ``weights`` take the place of the norm. ``every_term`` turns pruning off."""

    norm: str = "l2"
    k: int = 3
    variant: str = "paper"
    weights: Mapping[str, float] | None = None
    every_term: bool = False

    def __post_init__(self) -> None:
        require_choice("norm", self.norm, NORMS)
        require_choice("variant", self.variant, VARIANTS)
        if not isinstance(self.k, int) or self.k < 1:
            raise InputError(f"k must be a whole number of at least 1, not {self.k!r}.")
        if self.weights is None:
            return
        for name, weight in self.weights.items():
            if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
                raise InputError(f"The weight of {name!r} must be a number >= 0, not {weight!r}.")
        if not sum(self.weights.values()) > 0:
            raise InputError("At least one attribute must have a weight above 0.")

    @property
    def shares(self) -> dict[str, float]:
        """The user's positive weights, scaled to sum to 1."""
        weights = self.weights or {}
        total = math.fsum(weights.values())
        return {str(name): weight / total for name, weight in weights.items() if weight > 0}

    @property
    def prunes(self) -> bool:
        return self.weights is None and not self.every_term

    @property
    def depth(self) -> int:
        """How many attributes enter the focus whatever their sign."""
        return self.k if self.norm == "top-k" else 1

    @property
    def keeps_positives(self) -> bool:
        return self.norm == "l2"
