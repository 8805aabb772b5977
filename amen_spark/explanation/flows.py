"""The flows into, within and out of one neighborhood. No Spark here."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from amen_spark.explanation.timelines import IN, OUT, WITHIN

# A sample of a boundary has so many of the largest flows each way.
LARGEST_ACROSS = 25
# By way: the number of ``flows`` (pairs of a payer and a payee), ``transfers`` and the ``amount``.
FlowTotals = dict[str, dict[str, float]]


class Moved(NamedTuple):
    """What each edge's member received and sent along it."""

    received: np.ndarray
    sent: np.ndarray
    transfers_in: np.ndarray
    transfers_out: np.ndarray

    @classmethod
    def of(cls, edges: pd.DataFrame) -> "Moved":
        """An edge that a shared item made has no transfers."""
        types = (float, float, np.int64, np.int64)
        return cls(
            *(edges[n].fillna(0).to_numpy(t) for n, t in zip(cls._fields, types, strict=True))
        )

    def take(self, edges: np.ndarray) -> "Moved":
        return Moved(*(values[edges] for values in self))

    def by_way(self, is_inside: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The edges that have a flow of each way, with its amount and its number of transfers."""
        found = {}
        for way, is_so, amount, transfers in (
            (IN, ~is_inside, self.received, self.transfers_in),
            (WITHIN, is_inside, self.sent, self.transfers_out),
            (OUT, ~is_inside, self.sent, self.transfers_out),
        ):
            edges = np.flatnonzero(is_so & (transfers > 0))
            found[way] = (edges, amount[edges], transfers[edges])
        return found


def largest_across(moved: Moved, is_outside: np.ndarray) -> np.ndarray:
    is_large, by_way = np.zeros(len(is_outside), bool), moved.by_way(~is_outside)
    for edges, amount, _ in (by_way[IN], by_way[OUT]):
        is_large[edges[np.argsort(-amount, kind="stable")[:LARGEST_ACROSS]]] = True
    return is_large


def totals_of(moved: Moved, is_inside: np.ndarray, rest: pd.DataFrame) -> FlowTotals:
    """``rest`` has the sums of the members' other edges, which all cross the boundary."""
    totals: FlowTotals = {
        way: {"flows": len(edges), "transfers": int(transfers.sum()), "amount": math.fsum(amount)}
        for way, (edges, amount, transfers) in moved.by_way(is_inside).items()
    }
    for way, amount in ((IN, "received"), (OUT, "sent")) if len(rest) else ():
        totals[way]["flows"] += int(rest[f"flows_{way}"].sum())
        totals[way]["transfers"] += int(rest[f"transfers_{way}"].sum())
        totals[way]["amount"] += math.fsum(rest[amount])
    return totals
