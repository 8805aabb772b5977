"""Draw the bounded sample of each neighborhood that a measure asks for, from arrays."""

from collections.abc import Mapping

import numpy as np

from amen_spark.graph.arrays import ArrayGraph
from amen_spark.measures.subgraph import Sample, SubgraphRequest
from amen_spark.plans.broadcast.batch import Batch
from amen_spark.plans.broadcast.index import GraphIndex


def subgraph_arrays(graph: ArrayGraph) -> dict[str, np.ndarray]:
    return {"neighbor_offsets": graph.adjacency.indptr, "neighbor": graph.adjacency.indices}


def of_subgraphs(
    batch: Batch, request: SubgraphRequest, arrays: Mapping[str, np.ndarray]
) -> np.ndarray:
    groups = np.split(batch.node, batch.offsets[1:-1])
    return np.array([request.function(_sample(g, request, batch.index, arrays)) for g in groups])


def _sample(
    members: np.ndarray,
    request: SubgraphRequest,
    index: GraphIndex,
    arrays: Mapping[str, np.ndarray],
) -> Sample:
    priority, offsets = arrays["priority"], arrays["neighbor_offsets"]

    def first(nodes: np.ndarray, count: int) -> np.ndarray:
        return nodes[np.argsort(priority[nodes])[:count]]

    members = first(members, request.members)
    neighbors = [arrays["neighbor"][offsets[i] : offsets[i + 1]] for i in members]
    nodes = np.unique(np.concatenate([members, *(first(n, request.neighbors) for n in neighbors)]))
    links = [
        (i, j)
        for i, near in zip(members, neighbors, strict=True)
        for j in np.intersect1d(near, nodes)
    ]
    held = index.held[nodes].tocoo()
    attribute = index.attribute[held.col]
    return Sample(
        nodes=priority[nodes],
        members=priority[members],
        links=priority[np.array(links, int).reshape(-1, 2)],
        holder=priority[nodes[held.row]],
        attribute=attribute,
        feature=held.col,
        kind=index.kind[attribute],
        x=held.data,
    )
