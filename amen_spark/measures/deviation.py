"""Deviation: how unusual a neighborhood is among comparable ones in the same graph.

Each signal is regressed on size and mean degree, and its residual becomes a tail probability.
Their negative logarithms are summed, as in Fisher's method, for structure and for attributes
apart. The score is the soft maximum of the two, so the noise of one does not bury the other.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from amen_spark.measures.population import Population
from amen_spark.measures.signals import TINY
from amen_spark.segments import ratio

# With fewer neighborhoods than this there is nothing to compare with, and deviation is null.
LEAST_REFERENCE = 10
_LEAST_FOR_CURVES = 1_000
# The scale comes from the upper side, where healthy neighborhoods have the long tail.
_SCALE_QUANTILE = 0.85
_DEGREES_OF_FREEDOM = 8
# How much of the model's surprise counts where the reference shows such values to be commoner.
_TRUST_IN_MODEL = 0.05
# Residuals this close are equal, whatever the order in which their sums were taken.
_TIE = 1e-6
_HUBER = 1.345
_MAD_TO_SD = 1.4826
# Keeps rounding noise in a constant signal from passing for variation.
_LEAST_SCALE = 1e-3


def signals(sums: pd.DataFrame) -> dict[str, np.ndarray]:
    """Under the reason that each gives; four of structure, then four of attributes; high is bad."""
    size, described, inner = sums["size"], sums["described"], 2 * sums["internal_edges"]
    # Both means are drawn toward the overall one, since either may rest on few edges.
    usual = ratio(sums["cosine"], inner + sums["boundary_edges"]) + TINY
    inside, across = (
        (total + 5 * usual) / (edges + 5) + 0.1 * usual
        for total, edges in (
            (sums["inner_cosine"], inner),
            (np.maximum(0, sums["cosine"] - sums["inner_cosine"]), sums["boundary_edges"]),
        )
    )
    return {
        "few internal edges": -np.log(ratio(inner + 1, size)),
        "internal edges without a common neighbor": np.sqrt(
            ratio(sums["inner_unsupported"], inner)
        ),
        "members with edges that have no common neighbor": np.sqrt(
            ratio(sums["has_unsupported"], size)
        ),
        "members with edges to unrelated nodes": np.sqrt(ratio(sums["has_stray"], size)),
        "members whose attributes look drawn at random": np.sqrt(
            ratio(sums["randomness"], described)
        ),
        "members unlike their neighbors": np.log(ratio(sums["unlikeness"] + 1, described + 1)),
        "members that fit worse than their neighbors do": np.sqrt(
            ratio(sums["shortfall"], described)
        ),
        "members less alike inside than across the boundary": np.log(across / inside).to_numpy(),
    }


def _covariates(sums: pd.DataFrame) -> np.ndarray:
    mean_degree = ratio(2 * sums["internal_edges"] + sums["boundary_edges"], sums["size"])
    return np.column_stack([np.log(sums["size"]), np.log1p(mean_degree)])


@dataclass(frozen=True)
class Calibration:
    """One signal's usual level and spread, as functions of the covariates."""

    bounds: np.ndarray
    is_curved: bool
    level: np.ndarray
    log_spread: np.ndarray
    center: float
    scale: float
    sorted_reference: np.ndarray

    def z(self, covariates: np.ndarray, signal: np.ndarray) -> np.ndarray:
        design = _design(covariates, self.bounds, self.is_curved)
        residual = (signal - design @ self.level) / np.exp(design @ self.log_spread)
        return (residual - self.center) / self.scale

    def surprise(self, covariates: np.ndarray, signal: np.ndarray) -> np.ndarray:
        """Minus the log of the tail probability.

        A signal that is 0 almost everywhere has a tiny scale, and the model alone would call
        every other value astonishing. So the share of the reference that is as extreme bounds it.
        """
        z, count = self.z(covariates, signal), len(self.sorted_reference)
        modelled = -np.log(special.stdtr(_DEGREES_OF_FREEDOM, -z))
        as_extreme = np.maximum(1, count - np.searchsorted(self.sorted_reference, z - _TIE))
        bounded = np.minimum(modelled, np.log((count + 1) / as_extreme))
        return bounded + _TRUST_IN_MODEL * (modelled - bounded)


def _design(covariates: np.ndarray, bounds: np.ndarray, is_curved: bool) -> np.ndarray:
    # Beyond the reference's range a fit would extrapolate.
    a, b = np.clip(covariates, *bounds).T
    return np.column_stack([np.ones(len(a)), a, b, *([a * a, a * b, b * b] if is_curved else [])])


def _spread(residual: np.ndarray) -> float:
    return _MAD_TO_SD * np.median(np.abs(residual)) + 0.1 * residual.std() + _LEAST_SCALE


def _calibrate(covariates: np.ndarray, signal: np.ndarray) -> Calibration:
    bounds = np.quantile(covariates, [0.001, 0.999], axis=0)
    is_curved = len(signal) >= _LEAST_FOR_CURVES
    design, weight = _design(covariates, bounds, is_curved), np.ones(len(signal))
    for _ in range(6):  # Huber's reweighting, so that the anomalies do not bend the fit.
        level = np.linalg.lstsq(design * weight[:, None], signal * weight, rcond=1e-9)[0]
        residual = signal - design @ level
        limit = _HUBER * _spread(residual)
        weight = np.sqrt(limit / np.maximum(limit, np.abs(residual)))
    sizes = np.log(np.abs(residual) + 0.3 * _spread(residual))
    log_spread = np.linalg.lstsq(design, sizes, rcond=1e-9)[0]
    residual = residual / np.exp(design @ log_spread)
    center, upper = np.quantile(residual, [0.5, _SCALE_QUANTILE])
    scale = (upper - center) / special.ndtri(_SCALE_QUANTILE) + 0.1 * residual.std()
    scale += _LEAST_SCALE
    reference = np.sort((residual - center) / scale)
    return Calibration(bounds, is_curved, level, log_spread, center, scale, reference)


def calibrate(reference: pd.DataFrame) -> dict[str, Calibration]:
    reference = reference[reference["size"] > 1]
    if len(reference) < LEAST_REFERENCE:
        return {}
    covariates = _covariates(reference)
    return {reason: _calibrate(covariates, signal) for reason, signal in signals(reference).items()}


def deviation(sums: pd.DataFrame, graph: Population) -> pd.DataFrame:
    """The score, and the signal that adds most to it."""
    if not graph.calibration:
        return pd.DataFrame({"deviation": np.full(len(sums), np.nan), "deviation_reason": None})
    covariates, found = _covariates(sums), signals(sums)
    surprise = np.column_stack(
        [graph.calibration[reason].surprise(covariates, signal) for reason, signal in found.items()]
    )
    structure, attributes = (half.sum(axis=1) for half in np.hsplit(surprise, 2))
    reason = np.array(list(found), object)[np.round(surprise, 9).argmax(axis=1)]
    has_inside = sums["size"].to_numpy() > 1
    return pd.DataFrame(
        {
            "deviation": np.where(has_inside, np.logaddexp(structure, attributes), np.nan),
            "deviation_reason": np.where(has_inside, reason, None),
        }
    )
