"""What the kernel needs of each edge and node, worked out once, as flat arrays.

Weights are ``2m * w_ij``: whole numbers held in doubles, exact because the size check keeps
every sum of them below 2^53.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from amen_spark.graph.arrays import ArrayGraph
from amen_spark.graph.kinds import Kind
from amen_spark.measures.arithmetic import ON_ARRAYS
from amen_spark.measures.normality import terms
from amen_spark.runtime.segments import chunks, expand, offsets_of, sum_by

_CHUNK_ENTRIES = 4_000_000


@dataclass(frozen=True)
class GraphIndex:
    # 2m alone.
    edge_ends: np.ndarray
    # Per node.
    degree: np.ndarray
    strength: np.ndarray
    # Each edge once, listed under its end of lower degree, so that no list is long.
    edge_offsets: np.ndarray
    edge_end: np.ndarray
    edge_surprise: np.ndarray
    # Per edge, the features of both its ends, with x_i x_j.
    shared_offsets: np.ndarray
    shared_feature: np.ndarray
    shared_product: np.ndarray
    # Per node, its features, with x, P_i(f) and, on request, P_i(f) without the weights.
    held_offsets: np.ndarray
    held_feature: np.ndarray
    held_x: np.ndarray
    held_matched: np.ndarray
    held_matches: np.ndarray
    # Per feature, and per attribute.
    attribute: np.ndarray
    holders_strength: np.ndarray
    kind: np.ndarray
    # W X for binary features, under the sorted keys feature * nodes + node.
    reach_key: np.ndarray
    reach: np.ndarray

    @property
    def two_m(self) -> float:
        return float(self.edge_ends[0])

    @property
    def shared(self) -> sparse.csr_array:
        return _wrap(self.shared_product, self.shared_feature, self.shared_offsets, self.attribute)

    @property
    def held(self) -> sparse.csr_array:
        return _wrap(self.held_x, self.held_feature, self.held_offsets, self.attribute)


def _wrap(
    data: np.ndarray, indices: np.ndarray, offsets: np.ndarray, features: np.ndarray
) -> sparse.csr_array:
    return sparse.csr_array((data, indices, offsets), shape=(len(offsets) - 1, len(features)))


def build_index(
    graph: ArrayGraph,
    members: sparse.csr_array,
    *,
    count_matches: bool = False,
    true_degrees: tuple[np.ndarray, int] | None = None,
) -> GraphIndex:
    """Index the graph for scoring the rows of ``members``.

    A part of a graph that has all the members' edges will do, given ``true_degrees``: its nodes'
    degrees in the whole graph, and 2m.
    """
    adjacency, x = graph.adjacency, graph.x
    degree, two_m = true_degrees or (graph.degree, adjacency.nnz)
    nodes = len(degree)
    src, dst = np.repeat(np.arange(nodes, dtype=np.int32), graph.degree), adjacency.indices
    surprise = terms.surprise(ON_ARRAYS, degree[src], degree[dst], two_m).astype(float)
    strength = sum_by(src, surprise, nodes)
    is_member = np.bincount(members.indices, minlength=nodes) > 0
    into_members = sparse.csr_array(
        (surprise * is_member[dst], dst.copy(), adjacency.indptr.copy()), shape=adjacency.shape
    )
    into_members.eliminate_zeros()
    reach_key, reach = _neighbor_weights(graph, into_members)
    del into_members

    upward = (degree[src] < degree[dst]) | ((degree[src] == degree[dst]) & (src < dst))
    src, dst, surprise = src[upward], dst[upward], surprise[upward]
    weightings = [surprise, np.ones(len(src))] if count_matches else [surprise]
    shared, matched = _shared_features(x, src, dst, weightings)
    return GraphIndex(
        edge_ends=np.array([two_m]),
        degree=degree,
        strength=strength,
        edge_offsets=offsets_of(np.bincount(src, minlength=nodes)),
        edge_end=dst,
        edge_surprise=surprise,
        shared_offsets=shared.indptr,
        shared_feature=shared.indices,
        shared_product=shared.data,
        held_offsets=x.indptr,
        held_feature=x.indices,
        held_x=x.data,
        held_matched=matched[0],
        held_matches=matched[1:].ravel(),
        attribute=graph.attribute,
        holders_strength=x.T @ strength,
        kind=graph.kind,
        reach_key=reach_key,
        reach=reach,
    )


def _shared_features(
    x: sparse.csr_array, src: np.ndarray, dst: np.ndarray, weightings: list[np.ndarray]
) -> tuple[sparse.csr_array, np.ndarray]:
    """The edges-by-features matrix of x_i x_j, and per weighting P_i(f) for x's entries."""
    sizes = np.diff(x.indptr)
    # Entries hold their own position, so an intersection tells where in x each match lies.
    position = sparse.csr_array((np.arange(1, x.nnz + 1), x.indices, x.indptr), shape=x.shape)
    matched = np.zeros((len(weightings), x.nnz))
    parts = [sparse.csr_array((0, x.shape[1]))]
    for part in chunks(1 + sizes[src] + sizes[dst], _CHUNK_ENTRIES):
        left, right = position[src[part]], position[dst[part]]
        left, right = left.multiply(right.astype(bool)), right.multiply(left.astype(bool))
        product = x.data[left.data - 1] * x.data[right.data - 1]
        for sums, weights in zip(matched, weightings, strict=True):
            weighted = product * np.repeat(weights[part], np.diff(left.indptr))
            np.add.at(sums, left.data - 1, weighted)
            np.add.at(sums, right.data - 1, weighted)
        parts.append(sparse.csr_array((product, left.indices, left.indptr), shape=left.shape))
    return sparse.vstack(parts, format="csr"), matched


def _neighbor_weights(
    graph: ArrayGraph, weights: sparse.csr_array
) -> tuple[np.ndarray, np.ndarray]:
    """W X, a few features at a time, so that the peak is little above the result."""
    nodes = weights.shape[0]
    binary = np.flatnonzero(graph.kind[graph.attribute] == Kind.BINARY)
    holders = graph.x.T.tocsr()[binary]
    costs = np.minimum(holders @ np.diff(weights.indptr), nodes)
    # Pages beyond the entries that turn up are never touched, so they take no memory.
    keys, values = np.empty(int(costs.sum()), np.int64), np.empty(int(costs.sum()))
    filled = 0
    for part in chunks(costs, _CHUNK_ENTRIES):
        # Two transposes sort the indices in linear time.
        block = (holders[part] @ weights).tocsc().tocsr()
        row, _ = expand(block.indptr, np.arange(block.shape[0]))
        keys[filled : filled + block.nnz] = binary[part][row] * nodes + block.indices
        values[filled : filled + block.nnz] = block.data
        filled += block.nnz
    return keys[:filled], values[:filled]
