"""Every measure by name: its direction, the sums that it needs, and its function."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Flag, auto

import numpy as np
import pandas as pd

from amen_spark.errors import require_choice
from amen_spark.measures import baselines
from amen_spark.measures.deviation import deviation
from amen_spark.measures.population import Population


class Needs(Flag):
    """Sums beyond the size and the edge counts, which every plan gives anyway."""

    NOTHING = 0
    OUTWARD = auto()
    COSINE = auto()
    SIGNALS = auto()
    MARGIN = auto()


# What deviation reads per node, summed over the members; see docs/method.md.
NODE_SIGNALS = (
    "described",
    "has_unsupported",
    "has_stray",
    "randomness",
    "unlikeness",
    "shortfall",
)
_SUMS = {
    Needs.OUTWARD: ("outward_members",),
    Needs.COSINE: ("cosine", "inner_cosine"),
    Needs.SIGNALS: ("inner_unsupported", *NODE_SIGNALS),
    Needs.MARGIN: ("margin",),
}
BASIC_SUMS = ("size", "internal_edges", "boundary_edges")


@dataclass(frozen=True)
class Measure:
    name: str
    high_is_anomalous: bool
    function: Callable[[pd.DataFrame, Population], np.ndarray | pd.DataFrame]
    needs: Needs = Needs.NOTHING


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("average_degree", False, baselines.average_degree),
        Measure("cut_ratio", True, baselines.cut_ratio),
        Measure("conductance", True, baselines.conductance),
        Measure("flake_odf", True, baselines.flake_odf, Needs.OUTWARD),
        Measure("modularity", False, baselines.modularity),
        Measure("oddball", True, baselines.oddball),
        Measure("aw_ncut", True, baselines.aw_ncut, Needs.COSINE),
        Measure("soda", True, baselines.soda, Needs.MARGIN),
        Measure("deviation", True, deviation, Needs.COSINE | Needs.SIGNALS),
    )
}


def select(names: str | Iterable[str], rank_by: str = "normality") -> list[str]:
    """The measures to add, in the registry's order. ``all`` leaves out SODA, which is slow."""
    wanted = set(names.split(",") if isinstance(names, str) else names) - {""}
    require_choice("rank-by", rank_by, ["normality", *MEASURES])
    for name in wanted:
        require_choice("A measure", name, ["all", "normality", *MEASURES])
    return [m for m in MEASURES if m in {rank_by, *wanted} or ("all" in wanted and m != "soda")]


def needs_of(measures: Sequence[str]) -> Needs:
    needs = Needs.NOTHING
    for name in measures:
        needs |= MEASURES[name].needs
    return needs


def sum_columns(needs: Needs) -> list[str]:
    return [name for need, names in _SUMS.items() if need in needs for name in names]


def anomaly_sign(name: str) -> int:
    """Times this, a measure is lowest where it is most anomalous."""
    return -1 if name in MEASURES and MEASURES[name].high_is_anomalous else 1


def compute(measures: Sequence[str], sums: pd.DataFrame, population: Population) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {}
    for name in measures:
        values = MEASURES[name].function(sums, population)
        columns |= dict(values.items()) if isinstance(values, pd.DataFrame) else {name: values}
    return pd.DataFrame(columns)
