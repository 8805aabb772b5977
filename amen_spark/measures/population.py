"""What a measure may know of the graph and of the other neighborhoods."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

# How many neighborhoods, drawn by hash, stand for all in calibrating deviation.
REFERENCE_SIZE = 20_000


@dataclass(frozen=True)
class Population:
    """
    Attributes:
        power_law: intercept and slope of log(internal edges) on log(size), over all neighborhoods.
        calibration: what deviation learned from the reference neighborhoods.
    """

    nodes: int
    two_m: int
    power_law: tuple[float, float] = (0.0, 0.0)
    calibration: dict[str, Any] = field(default_factory=dict)


def fit_power_law(groups: pd.DataFrame) -> tuple[float, float]:
    """Least squares from rows of ``size``, ``count`` and the ``mean_log`` of internal edges."""
    if groups.empty:
        return 0.0, 0.0
    x, y, weight = np.log(groups["size"]), groups["mean_log"], groups["count"]
    mean_x, mean_y = np.average(x, weights=weight), np.average(y, weights=weight)
    has_slope = groups["size"].nunique() > 1
    slope = (
        (weight * (x - mean_x) * y).sum() / (weight * (x - mean_x) ** 2).sum() if has_slope else 0
    )
    return float(mean_y - slope * mean_x), float(slope)
