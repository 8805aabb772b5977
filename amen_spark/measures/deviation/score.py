"""Deviation: how unusual a neighborhood is among comparable ones in the same graph.

Each signal is regressed on size and mean degree, and its residual becomes a tail probability.
Their negative logarithms are summed, as in Fisher's method, for structure and for attributes
apart. The score is the soft maximum of the two, so the noise of one does not bury the other.
"""

import numpy as np
import pandas as pd

from amen_spark.measures.deviation.calibration import Calibration, calibrate_signal
from amen_spark.measures.deviation.signals import SUMS, covariates_of, signals
from amen_spark.measures.measure import Measure, Peers, Population

# With fewer neighborhoods than this there is nothing to compare with, and deviation is null.
LEAST_REFERENCE = 10


def calibrate(reference: pd.DataFrame) -> dict[str, Calibration]:
    reference = reference[reference["size"] > 1]
    if len(reference) < LEAST_REFERENCE:
        return {}
    covariates = covariates_of(reference)
    return {
        reason: calibrate_signal(covariates, signal)
        for reason, signal in signals(reference).items()
    }


def deviation(sums: pd.DataFrame, graph: Population) -> pd.DataFrame:
    """The score, and the signal that adds most to it."""
    if not graph.fitted:
        return pd.DataFrame({"deviation": np.full(len(sums), np.nan), "deviation_reason": None})
    covariates, found = covariates_of(sums), signals(sums)
    surprise = np.column_stack(
        [graph.fitted[reason].surprise(covariates, signal) for reason, signal in found.items()]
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


MEASURE = Measure(
    "deviation",
    high_is_anomalous=True,
    score=deviation,
    sums=SUMS,
    fit=(Peers.SAMPLE, calibrate),
    has_reason=True,
    in_all=True,
)
