"""What the kernel needs of each edge and node, worked out once, as flat arrays.

Weights are ``2m * w_ij``: whole numbers held in doubles, which are exact up to ``EXACT_SUM``.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from amen_spark.graph.arrays import ArrayGraph
from amen_spark.graph.kinds import Kind
from amen_spark.measures.arithmetic import ON_ARRAYS
from amen_spark.measures.normality import terms
from amen_spark.runtime.segments import chunks, offsets_of, owners_of, sum_by

EXACT_SUM = 2**53
CHUNK_ENTRIES = 2_000_000


@dataclass(frozen=True)
class GraphIndex:
    # 2m alone.
    edge_ends: np.ndarray
    # Per node; see NodeSums.
    degree: np.ndarray
    strength: np.ndarray
    peak: np.ndarray
    # Each edge once, listed under its end of lower degree, so that no list is long.
    edge_offsets: np.ndarray
    edge_end: np.ndarray
    edge_surprise: np.ndarray
    # Per edge, the features of both its ends, with x_i x_j.
    shared_offsets: np.ndarray
    shared_feature: np.ndarray
    shared_product: np.ndarray
    # Per node, its features, with x and P_i(f).
    held_offsets: np.ndarray
    held_feature: np.ndarray
    held_x: np.ndarray
    held_matched: np.ndarray
    # Per feature, and per attribute.
    attribute: np.ndarray
    kind: np.ndarray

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


class NodeSums(NamedTuple):
    """
    Attributes:
        strength: per node, W_i.
        peak: per node, its largest entry of W X among the binary attributes that it lacks.
        matched: per value held, P_i(f).
    """

    strength: np.ndarray
    peak: np.ndarray
    matched: np.ndarray


class Matches:
    """The features that both ends of each edge have, as their places among x's entries."""

    def __init__(self, x: sparse.csr_array, src: np.ndarray, dst: np.ndarray) -> None:
        sizes = np.diff(x.indptr)
        # Entries hold their own place, from 1, so an intersection tells where each match lies.
        numbers = np.arange(1, x.nnz + 1, dtype=x.indptr.dtype)
        place = sparse.csr_array((numbers, x.indices, x.indptr), shape=x.shape)
        holds = sparse.csr_array((np.ones(x.nnz, numbers.dtype), x.indices, x.indptr), x.shape)
        counts, left, right = ([numbers[:0]] for _ in range(3))
        for part in chunks(1 + sizes[src] + sizes[dst], CHUNK_ENTRIES):
            found = place[src[part]].multiply(holds[dst[part]])
            counts.append(np.diff(found.indptr))
            if found.nnz:
                left.append(found.data - 1)
                right.append(np.ravel(place[np.repeat(dst[part], counts[-1]), found.indices]) - 1)
        self.x, self.counts = x, np.concatenate(counts)
        self.left, self.right = np.concatenate(left), np.concatenate(right)
        self.product = x.data[self.left] * x.data[self.right]

    def at_sources(self, edge_weights: np.ndarray) -> np.ndarray:
        """For each entry of x, the weighted sum of x_i x_j over the edges from its node."""
        return self._summed(self.left, edge_weights)

    def at_both_ends(self, edge_weights: np.ndarray) -> np.ndarray:
        return self._summed(self.left, edge_weights) + self._summed(self.right, edge_weights)

    def _summed(self, places: np.ndarray, edge_weights: np.ndarray) -> np.ndarray:
        return sum_by(places, self.product * np.repeat(edge_weights, self.counts), self.x.nnz)


def is_upward(src: np.ndarray, dst: np.ndarray, degree: np.ndarray) -> np.ndarray:
    return (degree[src] < degree[dst]) | ((degree[src] == degree[dst]) & (src < dst))


def weights_of(adjacency: sparse.csr_array, degree: np.ndarray, two_m: float) -> sparse.csr_array:
    """W, for a square part of a graph whose nodes have these degrees in the whole."""
    ends = degree[owners_of(adjacency.indptr)], degree[adjacency.indices]
    surprise = terms.surprise(ON_ARRAYS, *ends, two_m).astype(float)
    return sparse.csr_array((surprise, adjacency.indices, adjacency.indptr), adjacency.shape)


def build_index(
    graph: ArrayGraph,
    members: sparse.csr_array,
    *,
    true_degrees: tuple[np.ndarray, int] | None = None,
) -> GraphIndex:
    """Index the graph for scoring the rows of ``members``.

    A part of a graph that has all the members' edges will do, given ``true_degrees``: its nodes'
    degrees in the whole graph, and 2m.
    """
    degree, two_m = true_degrees or (graph.degree, graph.adjacency.nnz)
    weights = weights_of(graph.adjacency, degree, two_m)
    src, dst = owners_of(weights.indptr), weights.indices
    upward = is_upward(src, dst, degree)
    member_nodes = np.flatnonzero(np.bincount(members.indices))
    peaks_of = partial(peaks, weights, graph.x, graph.kind[graph.attribute])
    # SciPy lets go of the interpreter. The peaks are about twice the work of the matches.
    with ThreadPoolExecutor(2) as pool:
        halves = pool.map(peaks_of, (member_nodes[::2], member_nodes[1::2]))
        matches = Matches(graph.x, src[upward], dst[upward])
        matched = matches.at_both_ends(weights.data[upward])
    sums = NodeSums(sum_by(src, weights.data, len(degree)), np.maximum(*halves), matched)
    edges = src[upward], dst[upward]
    return index_of(matches, edges, sums, (degree, two_m), graph.attribute, graph.kind)


def index_of(
    matches: Matches,
    upward_edges: tuple[np.ndarray, np.ndarray],
    sums: NodeSums,
    true_degrees: tuple[np.ndarray, int],
    attribute: np.ndarray,
    kind: np.ndarray,
) -> GraphIndex:
    """The edges are in the order of their lower ends, and need only be those among members."""
    (src, dst), (degree, two_m), x = upward_edges, true_degrees, matches.x
    shared = _wrap(matches.product, x.indices[matches.left], _narrow(matches.counts), attribute)
    return GraphIndex(
        edge_ends=np.array([two_m]),
        degree=degree,
        strength=sums.strength,
        peak=sums.peak,
        edge_offsets=offsets_of(np.bincount(src, minlength=len(degree))),
        edge_end=dst,
        edge_surprise=terms.surprise(ON_ARRAYS, degree[src], degree[dst], two_m).astype(float),
        shared_offsets=shared.indptr,
        shared_feature=shared.indices,
        shared_product=shared.data,
        held_offsets=x.indptr,
        held_feature=x.indices,
        held_x=x.data,
        held_matched=sums.matched,
        attribute=attribute,
        kind=kind,
    )


def _narrow(sizes: np.ndarray) -> np.ndarray:
    """Offsets as SciPy likes them; wider ones would make it copy the indices at every use."""
    offsets = offsets_of(sizes)
    return offsets.astype(np.int32) if offsets[-1] < 2**31 else offsets


def peaks(
    weights: sparse.csr_array, x: sparse.csr_array, feature_kind: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """The peaks of these nodes, and 0 for the others. W X is made a few rows at a time."""
    is_binary = feature_kind == Kind.BINARY
    binary = x if is_binary.all() else x[:, np.flatnonzero(is_binary)]
    peak, rows = np.zeros(weights.shape[0]), weights[nodes]
    # A heavy negative loop sinks the attributes that the node itself has.
    places = nodes.astype(rows.indices.dtype), np.arange(len(nodes) + 1, dtype=rows.indptr.dtype)
    rows = rows - sparse.csr_array((rows.sum(axis=1) + 1, *places), rows.shape)
    costs = 1 + sum_by(owners_of(rows.indptr), np.diff(binary.indptr)[rows.indices], len(nodes))
    for part in chunks(costs, max(CHUNK_ENTRIES, 2 * binary.shape[1])):
        block = rows[part] @ binary
        filled = np.flatnonzero(np.diff(block.indptr))
        if len(filled):
            peak[nodes[part][filled]] = np.maximum.reduceat(block.data, block.indptr[filled])
    return np.maximum(peak, 0)
