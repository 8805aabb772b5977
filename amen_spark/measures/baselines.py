"""The paper's baselines, from sums that the plans give per neighborhood. 0 / 0 is 0.

With e internal edges, cut boundary edges, and vol = 2e + cut.
"""

import numpy as np
import pandas as pd

from amen_spark.measures.population import Population
from amen_spark.segments import ratio


def _volume(sums: pd.DataFrame) -> np.ndarray:
    return (2.0 * sums["internal_edges"] + sums["boundary_edges"]).to_numpy()


def average_degree(sums: pd.DataFrame, _: Population) -> np.ndarray:
    """2e / size."""
    return ratio(2 * sums["internal_edges"], sums["size"])


def cut_ratio(sums: pd.DataFrame, graph: Population) -> np.ndarray:
    """cut / (size (n - size)); unknown members can make size exceed n, which leaves no outside."""
    outside = np.maximum(0.0, graph.nodes - sums["size"])
    return ratio(sums["boundary_edges"], sums["size"] * outside)


def conductance(sums: pd.DataFrame, graph: Population) -> np.ndarray:
    """cut / min(vol, 2m - vol)."""
    return ratio(sums["boundary_edges"], np.minimum(_volume(sums), graph.two_m - _volume(sums)))


def flake_odf(sums: pd.DataFrame, _: Population) -> np.ndarray:
    """The share of members with fewer than half of their edges inside."""
    return ratio(sums["outward_members"], sums["size"])


def modularity(sums: pd.DataFrame, graph: Population) -> np.ndarray:
    """(2e - vol^2 / 2m) / 2m."""
    return ratio(2 * sums["internal_edges"] - _volume(sums) ** 2 / graph.two_m, graph.two_m)


def oddball(sums: pd.DataFrame, graph: Population) -> np.ndarray:
    """max(e, y) / min(e, y) * log(|e - y| + 1), with y from the power law; null where e = 0."""
    intercept, slope = graph.power_law
    e = sums["internal_edges"].where(sums["internal_edges"] > 0).to_numpy(float)
    y = np.exp(intercept + slope * np.log(sums["size"].to_numpy()))
    return np.maximum(e, y) / np.minimum(e, y) * np.log1p(np.abs(e - y))


def aw_ncut(sums: pd.DataFrame, _: Population) -> np.ndarray:
    """cut / vol, with each edge weighted by the cosine similarity of its ends."""
    return ratio(np.maximum(0, sums["cosine"] - sums["inner_cosine"]), sums["cosine"])


def soda(sums: pd.DataFrame, _: Population) -> np.ndarray:
    """Minus the margin that separates linked from unlinked pairs; see the soda module."""
    return 0.0 - sums["margin"].to_numpy(float)
