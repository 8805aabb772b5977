"""Deviation's signals, from the sums that it asks for. docs/method.md defines each."""

import numpy as np
import pandas as pd

from amen_spark.measures.measure import volume
from amen_spark.measures.vocabulary import (
    COMMON_NEIGHBORS,
    COSINE,
    DEGREE,
    MATCHES,
    OWN,
    PREVALENCE,
    exp,
    log,
    maximum,
    mean_over_edges,
    over_attributes,
    over_edges,
    over_internal_edges,
    over_members,
    over_neighbors,
)
from amen_spark.runtime.segments import ratio

# Keeps the mean cosine above 0, and rounding from deciding a comparison with it.
_TINY = 1e-12

_mean_cosine = mean_over_edges(COSINE) + _TINY
_is_unsupported = COMMON_NEIGHBORS < 1
_is_stray = _is_unsupported * (0.5 * _mean_cosine >= COSINE)
_fit = over_edges(COSINE) / DEGREE / _mean_cosine
_relative_fit = (_fit + 0.02) / (over_neighbors(_fit) / DEGREE + 0.02)
# The log-likelihood ratio of a node's attributes: from its neighbors, against from anyone.
_evidence = over_attributes(OWN * log((1 + MATCHES / OWN / (DEGREE * PREVALENCE)) / 2))
_is_described = (over_attributes(1) > 0) * (DEGREE > 0)

NODE_SIGNALS = {
    "described": _is_described,
    "has_unsupported": over_edges(_is_unsupported) > 0,
    "has_stray": over_edges(_is_stray) > 0,
    "randomness": _is_described / (1 + exp(2 * _evidence + 1)),
    "unlikeness": _is_described / (_fit + 0.1),
    "shortfall": _is_described * maximum(0, 1 - 2 * _relative_fit),
}
SUMS = {
    "cosine": over_members(over_edges(COSINE)),
    "inner_cosine": 2 * over_internal_edges(COSINE),
    "inner_unsupported": 2 * over_internal_edges(_is_unsupported),
    **{name: over_members(value) for name, value in NODE_SIGNALS.items()},
}


def signals(sums: pd.DataFrame) -> dict[str, np.ndarray]:
    """Under the reason that each gives; four of structure, then four of attributes; high is bad."""
    size, described, inner = sums["size"], sums["described"], 2 * sums["internal_edges"]
    # Both means are drawn toward the overall one, since either may rest on few edges.
    usual = ratio(sums["cosine"], inner + sums["boundary_edges"]) + _TINY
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


def covariates_of(sums: pd.DataFrame) -> np.ndarray:
    mean_degree = ratio(volume(sums), sums["size"])
    return np.column_stack([np.log(sums["size"]), np.log1p(mean_degree)])
