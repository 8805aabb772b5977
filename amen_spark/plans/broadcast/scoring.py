"""The arrays that executors are given, and the rows that they make of them. No Spark here."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from amen_spark.graph.arrays import ArrayGraph, CollectedGraph
from amen_spark.measures.normality.focus import choose_focus
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.vocabulary import MATCHES, Needs
from amen_spark.plans.broadcast.batch import Batch, batches, estimated_work
from amen_spark.plans.broadcast.index import GraphIndex, build_index
from amen_spark.plans.broadcast.kernel import batch_terms
from amen_spark.plans.broadcast.values import batch_sums, value_arrays


def naming_arrays(collected: CollectedGraph, scoring: Scoring) -> dict[str, Any]:
    """What depends on ids and names alone."""
    arrays = {
        "neighborhoods": collected.neighborhoods,
        "names": collected.names,
        "priority": collected.priority,
    }
    if collected.egos is not None:
        arrays["egos"] = collected.egos
    if scoring.weights is not None:
        shares = scoring.shares
        place = pc.index_in(collected.names, pa.array(list(shares))).fill_null(len(shares))
        arrays["shares"] = np.array([*shares.values(), 0.0])[place.to_numpy()]
    return arrays


def scoring_arrays(graph: ArrayGraph, members: sparse.csr_array, needs: Needs) -> dict[str, Any]:
    index = build_index(graph, members, count_matches=needs.uses(MATCHES))
    return {
        **vars(index),
        **value_arrays(graph, index, needs),
        "member_offsets": members.indptr,
        "member_node": members.indices,
        "work": estimated_work(index, members),
    }


def score_rows(
    arrays: Mapping[str, Any], rows: slice, scoring: Scoring, needs: Needs
) -> Iterator[pa.RecordBatch]:
    index = GraphIndex(**{field.name: arrays[field.name] for field in fields(GraphIndex)})
    offsets = arrays["member_offsets"][rows.start : rows.stop + 1]
    nodes = arrays["member_node"][offsets[0] : offsets[-1]]
    members = sparse.csr_array(
        (np.ones(len(nodes), bool), nodes, offsets - offsets[0]),
        shape=(len(offsets) - 1, len(index.degree)),
    )
    egos = arrays["egos"][rows] if needs.columns("of_ego") else None
    for batch in batches(index, members, arrays["work"][rows]):
        columns = {"neighborhood": arrays["neighborhoods"][rows][batch.rows].combine_chunks()}
        columns |= _scores(batch, scoring, arrays["names"], arrays.get("shares"))
        yield pa.RecordBatch.from_pydict(columns | batch_sums(batch, arrays, needs, egos))


def _scores(
    batch: Batch, scoring: Scoring, names: pa.ChunkedArray, shares: np.ndarray | None
) -> dict[str, Any]:
    terms = batch_terms(batch, scoring, shares)
    given = None if shares is None else shares[terms.attribute]
    focus = choose_focus(terms.owner, terms.internal + terms.external, batch.count, scoring, given)
    entries = pa.StructArray.from_arrays(
        [
            names.take(terms.attribute[focus.chosen]).combine_chunks(),
            focus.weight,
            terms.internal[focus.chosen],
            terms.external[focus.chosen],
        ],
        ["attribute", "weight", "internal", "external"],
    )
    held = batch.index.held_offsets
    candidates = batch.total(held[batch.node + 1] - held[batch.node])
    inner_degree_sum = batch.total(batch.inner_degree).astype(np.int64)
    return {
        "normality": pa.array(focus.normality, mask=candidates == 0),
        "size": batch.size,
        "internal_edges": inner_degree_sum // 2,
        "boundary_edges": batch.total(batch.degree).astype(np.int64) - inner_degree_sum,
        "focus": pa.ListArray.from_arrays(focus.offsets.astype(np.int32), entries),
    }
