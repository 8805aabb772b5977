"""What stands out in how a neighborhood is linked, against others of about its size."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from amen_spark.ranking.quantities import counted, percent
from amen_spark.runtime.segments import ratio

DENSITY, OUTWARD = "density", "outward"
_LEAST_PEERS = 20


def shares_of(rows: Mapping[str, Any], are_egonets: bool) -> dict[str, np.ndarray]:
    """The pairs that are linked, and the edges that lead out. An ego's own edges are a given."""
    size, inside, out = (
        np.asarray(rows[n], float) for n in ("size", "internal_edges", "boundary_edges")
    )
    nodes, links = size - are_egonets, inside - (size - 1) * are_egonets
    return {
        DENSITY: np.where(nodes > 1, ratio(links, nodes * (nodes - 1) / 2), np.nan),
        OUTWARD: np.where(inside + out > 0, ratio(out, inside + out), np.nan),
    }


def _edges_of(row: Mapping[str, Any]) -> int:
    return row["internal_edges"] + row["boundary_edges"]


class Structure:
    """``reference`` has the basic sums of the neighborhoods that stand for all."""

    def __init__(self, reference: pd.DataFrame, are_egonets: bool) -> None:
        self._sizes, self._are_egonets = reference["size"].to_numpy(), are_egonets
        self._shares = shares_of(reference, are_egonets)

    def told(
        self, row: Mapping[str, Any], about: str | None = None, *, is_loose: bool | None = None
    ) -> str | None:
        """The share that is asked ``about``, or else the one that is the more unusual, if any is.

        With ``is_loose``, only a share counts that makes it looser than usual, or only tighter.
        """
        own = {name: float(x) for name, x in shares_of(row, self._are_egonets).items()}
        own = {name: share for name, share in own.items() if not np.isnan(share)}
        if not own:
            return "it has no edges"
        peers = {name: self._peers(name, row["size"]) for name in own}

        def oddness(name: str) -> float:
            if not len(peers[name]) or percent(np.median(peers[name])) == percent(own[name]):
                return 0.0
            below, above = (peers[name] < own[name]).sum(), (peers[name] > own[name]).sum()
            looser = (below - above if name == OUTWARD else above - below) / len(peers[name])
            return abs(looser) if is_loose is None else looser if is_loose else -looser

        name = about if about in own else max(own, key=oddness)
        if name != about and oddness(name) <= 0:
            return None
        if name == OUTWARD and _edges_of(row) == 1:
            return f"its only edge {'leads outside' if own[name] else 'stays inside'}"
        fact = self._fact(name, own[name], row)
        return f"{fact} (usually {percent(np.median(peers[name]))})" if len(peers[name]) else fact

    def _peers(self, name: str, size: int) -> np.ndarray:
        """Those of half to twice its size, or all if they are few."""
        is_known = ~np.isnan(self._shares[name])
        is_near = is_known & (2 * self._sizes >= size) & (self._sizes <= 2 * size)
        return self._shares[name][is_near if is_near.sum() >= _LEAST_PEERS else is_known]

    def _fact(self, name: str, share: float, row: Mapping[str, Any]) -> str:
        if name == OUTWARD:
            return f"{percent(share)} of its {_edges_of(row):,} edges lead outside"
        nodes = counted(
            row["size"] - self._are_egonets, "neighbor" if self._are_egonets else "member"
        )
        return f"{percent(share)} of the pairs of its {nodes} are linked"
