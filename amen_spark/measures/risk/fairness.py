"""Whether the rows that were marked fine look like a random draw from all rows.

An AUC is the chance that a fraud outranks another row. If the other rows were taken from the top of
earlier rankings, they are the hardest ones, and it falls just as the ranking improves.
"""

from statistics import NormalDist

import numpy as np

from amen_spark.measures.risk.model import roc_auc

_CHANCE_OF_FALSE_ALARM = 0.002
# The frauds among all rows shift a feature a little, and so small a shift misleads no one.
_LEAST_SHIFT = 0.1


def is_shifted(auc: float, marked: int, others: int, tried: int) -> bool:
    """``auc`` tells the marked rows from the others by one of so many features that are tried."""
    error = np.sqrt((marked + others + 1) / (12 * marked * others))
    return abs(auc - 0.5) > max(
        _LEAST_SHIFT, -NormalDist().inv_cdf(_CHANCE_OF_FALSE_ALARM / 2 / tried) * error
    )


def is_fair_sample(fine: np.ndarray, everyone: np.ndarray) -> bool:
    """Both have a column per feature."""
    if not (len(fine) and len(everyone)):
        return True
    is_marked = np.arange(len(fine) + len(everyone)) < len(fine)
    return not any(
        is_shifted(roc_auc(values, is_marked), len(fine), len(everyone), fine.shape[1])
        for values in np.vstack([fine, everyone]).T
    )
