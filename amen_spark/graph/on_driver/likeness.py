"""How alike the ends of a graph's edges are, judged from a sample. No Spark here."""

import numpy as np
from scipy import sparse

from amen_spark.graph import sampling
from amen_spark.graph.arrays import ArrayGraph
from amen_spark.graph.counts import Counts
from amen_spark.runtime.segments import ratio

_EDGES_AT_ONCE = 1_000


def similarity_levels(
    graph: ArrayGraph, keys: np.ndarray, src: np.ndarray, dst: np.ndarray
) -> tuple[float, float]:
    """The mean cosine of an edge's ends, and of any two nodes, among those with attributes."""
    x = graph.x
    length = np.sqrt(sparse.csr_array((x.data**2, x.indices, x.indptr), x.shape).sum(axis=1))
    drawn = np.flatnonzero(
        sampling.are_drawn(sampling.EDGES_FOR_LEVELS, len(src), keys[src], keys[dst])
    )
    drawn, linked = drawn[length[src[drawn]] * length[dst[drawn]] > 0], 0.0
    for start in range(0, len(drawn), _EDGES_AT_ONCE):
        a, b = (end[drawn[start : start + _EDGES_AT_ONCE]] for end in (src, dst))
        linked += (x[a].multiply(x[b]).sum(axis=1) / (length[a] * length[b])).sum()
    of_any = ((ratio(np.ones(len(length)), length) @ x) ** 2).sum()
    return sampling.mean_cosines(float(linked), len(drawn), float(of_any), int((length > 0).sum()))


def count_matches(graph: ArrayGraph, counts: Counts) -> int:
    adjacency, size = graph.adjacency, min(sampling.EDGES_FOR_MATCHES, counts.two_m)
    entries = np.random.default_rng(0).choice(adjacency.nnz, size, replace=False)
    src = np.searchsorted(adjacency.indptr, entries, "right") - 1
    found = graph.x[src].multiply(graph.x[adjacency.indices[entries]]).nnz
    return sampling.matches_of_all_edges(found, size, counts)
