"""Bring a prepared graph to the driver as arrays. Only call this after the size check."""

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from amen_spark.graph.arrays import ArrayGraph, CollectedGraph, incidence, undirected
from amen_spark.graph.ids import KIND_BITS, priority
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.measures.vocabulary import Needs
from amen_spark.runtime.frames import side_by_side, to_arrow


def collect(prepared: PreparedGraph) -> CollectedGraph:
    # Everything is sorted, so that no sum depends on how Spark partitioned the rows.
    structure = (
        prepared.nodes.select("node", priority("node").alias("priority")),
        prepared.edges,
        prepared.neighborhoods.drop("size"),
    )
    (node_keys, edges, groups), (names, values) = side_by_side(
        prepared.edges.sparkSession,
        lambda: list(map(to_arrow, structure)),
        lambda: list(map(to_arrow, (prepared.names, prepared.features.drop("category")))),
    )
    node_keys = node_keys.sort_by("node")
    nodes = pd.Index(node_keys["node"].to_numpy())
    names, groups = names.sort_by("name"), groups.sort_by("c")

    def node_index(keys: pa.ChunkedArray) -> np.ndarray:
        return nodes.get_indexer(keys.to_numpy()).astype(np.int32)

    adjacency = undirected(node_index(edges["src"]), node_index(edges["dst"]), len(nodes))
    del edges

    attribute_keys = names["attribute"].to_numpy()
    keys, first, feature = np.unique(
        values["feature"].to_numpy(), return_index=True, return_inverse=True
    )
    attribute = pd.Index(attribute_keys).get_indexer(values["attribute"].to_numpy()[first])
    by_name = np.argsort(attribute, kind="stable")
    places = (node_index(values["node"]), np.argsort(by_name).astype(np.int32)[feature])
    x = sparse.csr_array((values["x"].to_numpy(), places), shape=(len(nodes), len(keys)))
    graph = ArrayGraph(
        adjacency,
        x,
        attribute[by_name],
        (attribute_keys & KIND_BITS).astype("i1"),
        prepared.counts.nodes,
        nodes.to_numpy(),
        keys[by_name],
    )

    if prepared.are_egonets:
        members = graph.egonets(node_index(groups["c"]))
    else:
        pairs = to_arrow(prepared.members)
        rows = np.searchsorted(groups["c"].to_numpy(), pairs["c"].to_numpy())
        members = incidence(rows, node_index(pairs["node"]), (len(groups), len(nodes)))
    return CollectedGraph(
        graph,
        nodes,
        members,
        groups["neighborhood"],
        names["name"],
        node_keys["priority"].to_numpy(),
        node_index(groups["c"]) if prepared.are_egonets else None,
    )


def level_arrays(graph: PreparedGraph, needs: Needs) -> dict[str, np.ndarray]:
    return {"levels": np.array(graph.levels)} if needs.columns("of_inside") else {}
