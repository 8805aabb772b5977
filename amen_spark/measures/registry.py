"""The list of measures, and choosing from it by name."""

from collections.abc import Iterable

from amen_spark.errors import require_choice
from amen_spark.measures import ring
from amen_spark.measures.baselines import (
    average_degree,
    aw_ncut,
    conductance,
    cut_ratio,
    flake_odf,
    modularity,
    oddball,
    soda,
)
from amen_spark.measures.deviation import score as deviation
from amen_spark.measures.measure import Measure

# In the order of their columns.
MEASURES = [
    average_degree.MEASURE,
    cut_ratio.MEASURE,
    conductance.MEASURE,
    flake_odf.MEASURE,
    modularity.MEASURE,
    oddball.MEASURE,
    aw_ncut.MEASURE,
    soda.MEASURE,
    deviation.MEASURE,
    ring.MEASURE,
]


def measure_names() -> list[str]:
    return [measure.name for measure in MEASURES]


def named(names: Iterable[str]) -> list[Measure]:
    wanted = set(names)
    return [measure for measure in MEASURES if measure.name in wanted]


def select(names: str | Iterable[str]) -> list[str]:
    """The measures to add, in the registry's order."""
    wanted = set(names.split(",") if isinstance(names, str) else names) - {""}
    for name in wanted:
        require_choice("A measure", name, ["all", "normality", *measure_names()])
    return [m.name for m in MEASURES if m.name in wanted or (m.in_all and "all" in wanted)]


def anomaly_sign(name: str) -> int:
    """Times this, a measure is lowest where it is most anomalous."""
    return -1 if any(measure.high_is_anomalous for measure in named([name])) else 1
