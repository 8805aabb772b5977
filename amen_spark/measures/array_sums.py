"""What the measures need per edge and per node, for the broadcast plan."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse, special

from amen_spark.graph.arrays import ArrayGraph
from amen_spark.measures import soda
from amen_spark.measures.registry import NODE_SIGNALS, Needs
from amen_spark.measures.signals import SHORTFALL_FLOOR, STRAY_SIMILARITY, TINY, UNLIKENESS_FLOOR
from amen_spark.normality.broadcast.batch import Batch, batches, estimated_work
from amen_spark.normality.broadcast.index import GraphIndex
from amen_spark.segments import ratio, sum_by


def measure_arrays(graph: ArrayGraph, index: GraphIndex, needs: Needs) -> dict[str, np.ndarray]:
    """Arrays per edge (``edge_...``) and per node, worked out once."""
    arrays: dict[str, np.ndarray] = {}
    if Needs.MARGIN in needs:
        arrays |= {"neighbor_offsets": graph.adjacency.indptr, "neighbor": graph.adjacency.indices}
    if Needs.COSINE not in needs:
        return arrays
    nodes, x, degree = len(index.degree), graph.x, index.degree
    src, dst = np.repeat(np.arange(nodes), np.diff(index.edge_offsets)), index.edge_end

    def per_node(at_src: np.ndarray, at_dst: np.ndarray | None = None) -> np.ndarray:
        return sum_by(src, at_src, nodes) + sum_by(dst, at_src if at_dst is None else at_dst, nodes)

    length = np.sqrt(x.multiply(x).sum(axis=1))
    cosine = ratio(index.shared.sum(axis=1), length[src] * length[dst])
    arrays |= {"edge_cosine": cosine, "cosine": per_node(cosine)}
    if Needs.SIGNALS not in needs:
        return arrays

    unsupported, mean = _unsupported(index), cosine.mean() + TINY
    fit = ratio(arrays["cosine"], degree) / mean
    around = ratio(per_node(fit[dst], fit[src]), degree)
    relative = (fit + SHORTFALL_FLOOR) / (around + SHORTFALL_FLOOR)
    described = (np.diff(x.indptr) > 0) & (degree > 0)
    return arrays | {
        "edge_unsupported": unsupported,
        "has_unsupported": per_node(unsupported) > 0,
        "has_stray": per_node(unsupported & (cosine <= STRAY_SIMILARITY * mean)) > 0,
        "described": described,
        "randomness": described * special.expit(-2 * _evidence(graph, index) - 1),
        "unlikeness": described / (fit + UNLIKENESS_FLOOR),
        "shortfall": described * np.maximum(0, 1 - 2 * relative),
    }


def _unsupported(index: GraphIndex) -> np.ndarray:
    """Every triangle is an edge among the short list of one node, and the two edges to it."""
    edges, nodes = len(index.edge_end), len(index.degree)
    lists = sparse.csr_array(
        (np.ones(edges, bool), index.edge_end, index.edge_offsets), (nodes, nodes)
    )
    unsupported = np.ones(edges, bool)
    for batch in batches(index, lists, estimated_work(index, lists)):
        first = index.edge_offsets[batch.rows.start]
        for edge in (batch.edge, first + batch.seat, first + batch.other_seat):
            unsupported[edge] = False
    return unsupported


def _evidence(graph: ArrayGraph, index: GraphIndex) -> np.ndarray:
    """The log-likelihood ratio of a node's features: from its neighbors, against from anyone."""
    x = graph.x
    node = np.repeat(np.arange(x.shape[0]), np.diff(x.indptr))
    prior = x.sum(axis=0)[x.indices] / graph.known_nodes
    lift = ratio(index.held_matches / x.data, index.degree[node] * prior)
    return sum_by(node, x.data * np.log((1 + lift) / 2), x.shape[0])


def batch_sums(
    batch: Batch, arrays: Mapping[str, np.ndarray], needs: Needs
) -> dict[str, np.ndarray]:
    def inside(name: str) -> np.ndarray:
        return 2 * sum_by(batch.owner[batch.seat], arrays[f"edge_{name}"][batch.edge], batch.count)

    sums = {}
    if Needs.OUTWARD in needs:
        sums["outward_members"] = batch.total(2 * batch.inner_degree < batch.degree)
    if Needs.COSINE in needs:
        sums |= {
            "cosine": batch.total(arrays["cosine"][batch.node]),
            "inner_cosine": inside("cosine"),
        }
    if Needs.SIGNALS in needs:
        sums["inner_unsupported"] = inside("unsupported")
        sums |= {name: batch.total(arrays[name][batch.node]) for name in NODE_SIGNALS}
    if Needs.MARGIN in needs:
        groups = np.split(batch.node, batch.offsets[1:-1])
        sums["margin"] = np.array([_margin(members, batch.index, arrays) for members in groups])
    return sums


def _margin(members: np.ndarray, index: GraphIndex, arrays: Mapping[str, np.ndarray]) -> float:
    priority, offsets = arrays["priority"], arrays["neighbor_offsets"]

    def first(nodes: np.ndarray, count: int) -> np.ndarray:
        return nodes[np.argsort(priority[nodes])[:count]]

    members = first(members, soda.MOST_MEMBERS)
    neighbors = [arrays["neighbor"][offsets[i] : offsets[i + 1]] for i in members]
    nodes = np.unique(
        np.concatenate([members, *(first(n, soda.MOST_NEIGHBORS) for n in neighbors)])
    )
    links = [
        (i, j)
        for i, near in zip(members, neighbors, strict=True)
        for j in np.intersect1d(near, nodes)
    ]
    held = index.held[nodes].tocoo()
    attribute = index.attribute[held.col]
    sample = soda.Sample(
        nodes=priority[nodes],
        members=priority[members],
        links=priority[np.array(links, int).reshape(-1, 2)],
        holder=priority[nodes[held.row]],
        attribute=attribute,
        feature=held.col,
        kind=index.kind[attribute],
        x=held.data,
    )
    return soda.margin(sample)
