"""The operations that NumPy arrays and Spark columns spell differently.

A formula that takes an ``Arithmetic`` and otherwise uses operators is written once for both.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from amen_spark.runtime.segments import ratio

# An array, a column or a plain number.
Numbers = Any


class Arithmetic(NamedTuple):
    """In ``ratio`` anything over 0 is 0. ``real`` makes doubles, of booleans too."""

    maximum: Callable[[Numbers, Numbers], Numbers]
    minimum: Callable[[Numbers, Numbers], Numbers]
    where: Callable[[Numbers, Numbers, Numbers], Numbers]
    ratio: Callable[[Numbers, Numbers], Numbers]
    real: Callable[[Numbers], Numbers]
    log: Callable[[Numbers], Numbers]
    exp: Callable[[Numbers], Numbers]


ON_ARRAYS = Arithmetic(
    maximum=np.maximum,
    minimum=np.minimum,
    where=np.where,
    ratio=ratio,
    real=lambda values: np.asarray(values, float),
    log=np.log,
    exp=lambda values: np.exp(np.minimum(values, 700)),
)
