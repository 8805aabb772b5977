"""Seeds: Leiden's communities under the constant Potts model. No Spark here."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from amen_spark.graph.arrays import incidence
from amen_spark.runtime.segments import owners_of

_SEED = 0
_WEDGES = 2000
# At a density of 1 not even a clique is worth forming.
_DENSEST = 0.75
# The densities that are sought, as shares of the subgraph's clustering coefficient.
FOR_ATTRIBUTES = (1 / 3,)
FOR_STRUCTURE = (1, 1 / 2, 1 / 4, 1 / 8)


def seeds_of(
    graph: sparse.csr_array, shares: tuple[float, ...], chance: float, smallest: int
) -> Iterator[sparse.csr_array]:
    """Per density, a row per seed. None is sought under ``chance``, at which nodes link anyway."""
    nodes = graph.shape[0]
    usual = clustering(graph)
    for density in dict.fromkeys(min(_DENSEST, max(chance, share * usual)) for share in shares):
        node, label = communities(graph, density)
        is_large = np.bincount(label) >= smallest
        row, kept = np.cumsum(is_large) - 1, is_large[label]
        if kept.any():
            yield incidence(row[label[kept]], node[kept], (int(is_large.sum()), nodes))


def communities(graph: sparse.csr_array, density: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The nodes, and the community of each. Without a density, modularity decides."""
    from graspologic_native import leiden_csr

    offsets, columns = graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False)
    _, labels = leiden_csr(
        offsets, columns, graph.data.astype(float), graph.shape[0],
        resolution=density or 1.0, iterations=2, use_modularity=density is None, seed=_SEED,
    )  # fmt: skip
    return np.fromiter(labels, np.int64), np.fromiter(labels.values(), np.int64)


def clustering(graph: sparse.csr_array) -> float:
    """How often two neighbors of a node are linked: about the density of its communities."""
    degree, random = np.diff(graph.indptr), np.random.default_rng(_SEED)
    owner = owners_of(graph.indptr)
    entries = np.flatnonzero(degree[owner] > 1)
    if not len(entries):
        return 0.0
    first = random.choice(entries, min(_WEDGES, 8 * len(entries)))
    start, size = graph.indptr[owner[first]], degree[owner[first]]
    second = start + (first - start + random.integers(1, size)) % size
    return float(graph[graph.indices[first], graph.indices[second]].mean())
