"""The arrays that executors are given, and the rows that they make of them. No Spark here."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from amen_spark.graph.arrays import ArrayGraph, CollectedGraph, pattern
from amen_spark.measures.normality.focus import choose_focus
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.vocabulary import Needs
from amen_spark.plans.kernel.batch import Batch, batches, estimated_work
from amen_spark.plans.kernel.candidates import Contenders, contenders
from amen_spark.plans.kernel.exact import Terms, settled
from amen_spark.plans.kernel.index import GraphIndex, build_index
from amen_spark.plans.kernel.values import batch_sums, value_arrays

_MOST_WAITING = 2_000_000


def naming_arrays(collected: CollectedGraph, scoring: Scoring) -> dict[str, Any]:
    """What depends on ids and names alone."""
    arrays = {
        "neighborhoods": collected.neighborhoods,
        "names": collected.names,
    }
    if collected.egos is not None:
        arrays["egos"] = collected.egos
    if scoring.weights is not None:
        shares = scoring.shares
        place = pc.index_in(collected.names, pa.array(list(shares))).fill_null(len(shares))
        arrays["shares"] = np.array([*shares.values(), 0.0])[place.to_numpy()]
    return arrays


def scoring_arrays(graph: ArrayGraph, members: sparse.csr_array, needs: Needs) -> dict[str, Any]:
    index = build_index(graph, members)
    return {
        **vars(index),
        **value_arrays(graph, index, needs),
        "neighbor_offsets": graph.adjacency.indptr,
        "neighbor": graph.adjacency.indices,
        "member_offsets": members.indptr,
        "member_node": members.indices,
        "work": estimated_work(index, members),
    }


def score_rows(
    arrays: Mapping[str, Any], rows: slice, scoring: Scoring, needs: Needs
) -> Iterator[pa.RecordBatch]:
    index = GraphIndex(**{field.name: arrays[field.name] for field in fields(GraphIndex)})
    nodes, shares = len(index.degree), arrays.get("shares")
    adjacency = pattern(arrays["neighbor"], arrays["neighbor_offsets"], nodes)
    members = pattern(arrays["member_node"], arrays["member_offsets"], nodes)[rows]
    egos = arrays["egos"][rows] if needs.columns("of_ego") else None
    pending = batches(index, members, arrays["work"][rows])
    done = 0
    while done < members.shape[0]:
        # Look-ups are made for many batches at once, since they share the entries of W X.
        found, sums, waiting = [], [], 0
        for batch in pending:
            found.append(contenders(batch, scoring, shares))
            sums.append(_basic_sums(batch) | batch_sums(batch, arrays, needs.columns(), egos))
            if (waiting := waiting + batch.count + len(found[-1].owner)) > _MOST_WAITING:
                break
        part = slice(done, batch.rows.stop)
        joined = Contenders.joined(found)
        terms = settled(joined._replace(owner=joined.owner - done), index, adjacency, members[part])
        columns = {name: np.concatenate([each[name] for each in sums]) for name in sums[0]}
        normality, focus = _focus(terms, part.stop - done, scoring, arrays["names"], shares)
        yield pa.RecordBatch.from_pydict(
            {
                "neighborhood": arrays["neighborhoods"][rows][part].combine_chunks(),
                "normality": pa.array(normality, mask=columns.pop("values") == 0),
                "focus": focus,
                **columns,
            }
        )
        done = part.stop


def _basic_sums(batch: Batch) -> dict[str, np.ndarray]:
    held = batch.index.held_offsets
    return batch.basic_sums() | {"values": batch.total(held[batch.node + 1] - held[batch.node])}


def _focus(
    terms: Terms, count: int, scoring: Scoring, names: pa.ChunkedArray, shares: np.ndarray | None
) -> tuple[np.ndarray, pa.Array]:
    given = None if shares is None else shares[terms.attribute]
    focus = choose_focus(terms.owner, terms.internal + terms.external, count, scoring, given)
    entries = pa.StructArray.from_arrays(
        [
            names.take(terms.attribute[focus.chosen]).combine_chunks(),
            focus.weight,
            terms.internal[focus.chosen],
            terms.external[focus.chosen],
        ],
        ["attribute", "weight", "internal", "external"],
    )
    return focus.normality, pa.ListArray.from_arrays(focus.offsets.astype(np.int32), entries)
