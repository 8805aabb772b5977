"""The vocabulary of sums, on arrays: values per edge and per node, then their sums in a batch."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy import sparse

from amen_spark.graph.arrays import ArrayGraph
from amen_spark.measures import vocabulary
from amen_spark.measures.arithmetic import ON_ARRAYS
from amen_spark.measures.vocabulary import Lookup, Needs, Value, evaluate
from amen_spark.plans.broadcast.batch import Batch, batches, estimated_work
from amen_spark.plans.broadcast.index import GraphIndex
from amen_spark.plans.broadcast.subgraphs import of_insides, of_subgraphs, subgraph_arrays
from amen_spark.runtime.segments import lookup, ratio, sum_by

_OF_ATTRIBUTES = ("own", "matches", "prevalence", "per_feature")


class ArrayValues:
    """Each value over the whole graph: an entry per node, per edge or per attribute held."""

    def __init__(self, graph: ArrayGraph, index: GraphIndex) -> None:
        self.graph, self.index, self.nodes = graph, index, len(index.degree)
        self.term = cache(self._term)

    def of(self, value: Value) -> np.ndarray:
        return evaluate(value, ON_ARRAYS, self.term)

    def _term(self, value: Value) -> np.ndarray:
        return np.asarray(getattr(self, f"_{value.operation}")(*value.operands), float)

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        index = self.index
        return np.repeat(np.arange(self.nodes), np.diff(index.edge_offsets)), index.edge_end

    def _degree(self) -> np.ndarray:
        return self.index.degree

    def _cosine(self) -> np.ndarray:
        (src, dst), x = self._ends(), self.graph.x
        length = np.sqrt(x.multiply(x).sum(axis=1))
        return ratio(self.index.shared.sum(axis=1), length[src] * length[dst])

    def _common_neighbors(self) -> np.ndarray:
        """Every triangle is an edge among the short list of one node, and the two edges to it."""
        index, edges = self.index, len(self.index.edge_end)
        lists = sparse.csr_array(
            (np.ones(edges, bool), index.edge_end, index.edge_offsets), (self.nodes, self.nodes)
        )
        common = np.zeros(edges)
        for batch in batches(index, lists, estimated_work(index, lists)):
            first = index.edge_offsets[batch.rows.start]
            common[first : first + len(batch.node)] += batch.inner_degree
            np.add.at(common, batch.edge, 1.0)
        return common

    def _own(self) -> np.ndarray:
        return self.graph.x.data

    def _matches(self) -> np.ndarray:
        return self.index.held_matches

    def _prevalence(self) -> np.ndarray:
        return self.graph.x.sum(axis=0)[self.graph.x.indices] / self.graph.known_nodes

    def _per_node(self, table: Lookup, column: int) -> np.ndarray:
        return _looked_up(table, column, self.graph.node_keys)

    def _per_feature(self, table: Lookup, column: int) -> np.ndarray:
        return _looked_up(table, column, self.graph.feature_keys)[self.graph.x.indices]

    def _mean_over_edges(self, of_edge: Value) -> float:
        return self.of(of_edge).mean()

    def _over_edges(self, of_edge: Value) -> np.ndarray:
        (src, dst), values = self._ends(), self.of(of_edge)
        return sum_by(src, values, self.nodes) + sum_by(dst, values, self.nodes)

    def _over_neighbors(self, of_node: Value) -> np.ndarray:
        (src, dst), values = self._ends(), self.of(of_node)
        return sum_by(src, values[dst], self.nodes) + sum_by(dst, values[src], self.nodes)

    def _over_attributes(self, of_attribute: Value) -> np.ndarray:
        holder = np.repeat(np.arange(self.nodes), np.diff(self.graph.x.indptr))

        def term(part: Value) -> np.ndarray:
            values = self.term(part)
            return values if part.operation in _OF_ATTRIBUTES or not values.ndim else values[holder]

        summed = np.broadcast_to(evaluate(of_attribute, ON_ARRAYS, term), holder.shape)
        return sum_by(holder, summed, self.nodes)


def _looked_up(table: Lookup, column: int, keys: np.ndarray | None) -> np.ndarray:
    assert keys is not None
    order = np.argsort(table.keys)
    return lookup(table.keys[order], table.columns[order, column], keys)


def value_arrays(graph: ArrayGraph, index: GraphIndex, needs: Needs) -> dict[str, np.ndarray]:
    """What the needed sums add up, worked out once, under the sums' columns."""
    values = ArrayValues(graph, index)
    arrays = subgraph_arrays(graph) if needs.columns("of_subgraph") else {}
    if needs.columns("of_inside"):
        arrays |= {
            v.operation: values.of(v) for v in (vocabulary.COSINE, vocabulary.COMMON_NEIGHBORS)
        }
    for name, total in (needs.columns("over_internal_edges") | needs.columns("of_ego")).items():
        arrays[name] = values.of(total.operands[0])
    for name, total in needs.columns("over_members").items():
        for place, part in enumerate(_of_nodes(total.operands[0])):
            arrays[f"{name}_{place}"] = np.broadcast_to(values.of(part), values.nodes)
    return arrays


def _of_nodes(value: Value) -> list[Value]:
    """The parts of a member's value that are the same in every neighborhood."""
    terms = list(dict.fromkeys(value.terms()))
    if vocabulary.INNER_DEGREE not in terms:
        return [value]
    return [term for term in terms if term != vocabulary.INNER_DEGREE]


def batch_sums(
    batch: Batch, arrays: Mapping[str, np.ndarray], needs: Needs, egos: np.ndarray | None
) -> dict[str, np.ndarray]:
    """``egos`` are those of the rows among which the batch was cut."""
    sums, outputs = {}, cache(lambda request: of_insides(batch, request, arrays))
    for name, total in needs.columns().items():
        summed = total.operands[0]
        if total.operation == "over_internal_edges":
            sums[name] = sum_by(batch.owner[batch.seat], arrays[name][batch.edge], batch.count)
        elif total.operation == "over_members":
            known = {p: arrays[f"{name}_{i}"][batch.node] for i, p in enumerate(_of_nodes(summed))}
            if summed not in known:
                known[vocabulary.INNER_DEGREE] = batch.inner_degree
                known[summed] = evaluate(summed, ON_ARRAYS, known.__getitem__)
            sums[name] = batch.total(known[summed])
        elif total.operation == "of_ego":
            assert egos is not None
            sums[name] = arrays[name][egos[batch.rows]]
        elif total.operation == "of_inside":
            sums[name] = outputs(summed)[total.operands[1]]
        else:
            sums[name] = of_subgraphs(batch, summed, arrays)
    return sums
