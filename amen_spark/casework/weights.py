"""How suspicious a link is: by its ends, times what its own transfers add. No Spark here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from amen_spark.libraries import imported

# An end's ``amount`` and ``transfers`` are the link's, over what is usual for that end.
_FEATURES = [
    *("transfers", "span", "came_back", "amount"),
    *("a_amount", "b_amount", "a_transfers", "b_transfers"),
]
# This share of the links, those between the riskiest accounts, serve as examples of fraud's.
_EXAMPLES = 0.02
# The weight that this share of the links reach is called 1.
_TOP = 0.005
# So that a link to an account without any suspicion can still be followed.
_FLOOR = 1e-4
# Two links count as 1/e times as close when this share of the period lies between them.
_NEAR_IN_TIME = 0.07
_ANY_TIME = 0.02

LinkWeights = Callable[[pd.DataFrame], np.ndarray]


def closeness(gap: np.ndarray) -> np.ndarray:
    """Of two links, by the share of the period between them. An unknown gap counts as none."""
    return np.exp(-np.abs(np.nan_to_num(gap)) / _NEAR_IN_TIME) + _ANY_TIME


def weights_from(sample: pd.DataFrame, *, has_risk: bool) -> LinkWeights:
    """From a sample of the links. A ranking without risk says little, so it then counts less."""
    has_transfers = "transfers" in sample and sample["transfers"].notna().any()
    lift: LinkWeights = _no_lift
    if has_transfers:
        lift = _learned_lift(sample) if has_risk else _Rarity(sample)
    power = 0.25 if has_transfers and not has_risk else 1.0

    def unscaled(links: pd.DataFrame) -> np.ndarray:
        return (links["ends"].to_numpy() + _FLOOR) ** power * lift(links)

    top = np.quantile(unscaled(sample), 1 - _TOP) if len(sample) else 1.0
    return lambda links: unscaled(links) / top if len(links) else np.zeros(0)


def _no_lift(links: pd.DataFrame) -> np.ndarray:
    return np.ones(len(links))


def _learned_lift(sample: pd.DataFrame) -> LinkWeights:
    """How much likelier a link with such transfers is to join two of the riskiest accounts."""
    ends = sample["ends"].to_numpy()
    is_example = ends >= np.quantile(ends, 1 - _EXAMPLES)
    if is_example.all():
        return _no_lift

    def features(links: pd.DataFrame) -> np.ndarray:
        return np.nan_to_num(links[_FEATURES].to_numpy(float), nan=-1.0, posinf=1e38)

    trees = imported("sklearn.ensemble", "weighing links").HistGradientBoostingRegressor(
        loss="poisson",
        max_iter=40,
        max_depth=4,
        l2_regularization=1.0,
        early_stopping=False,
        random_state=0,
    )
    trees.fit(features(sample), is_example)
    return lambda links: trees.predict(features(links))


@dataclass(frozen=True)
class _Rarity:
    """With nothing to learn from: how few links are as seldom used, and as odd in their amount."""

    sample: pd.DataFrame

    def __call__(self, links: pd.DataFrame) -> np.ndarray:
        amounts = np.minimum(self._share(links, "amount", 1), self._share(links, "amount", -1))
        return 1 / (self._share(links, "transfers", 1) * np.sqrt(np.minimum(1, 2 * amounts)))

    def _share(self, links: pd.DataFrame, name: str, sign: int) -> np.ndarray:
        """Of the links that have at most this value, or with a sign of -1, at least."""
        known = np.sort(sign * self.sample[name].dropna().to_numpy())
        reached = np.searchsorted(known, sign * links[name].to_numpy(), "right")
        return (1 + reached) / (1 + len(known))
