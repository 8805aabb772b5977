"""What a block of neighborhoods works out from its members' records. No Spark here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from amen_spark.graph.arrays import incidence
from amen_spark.measures.normality.settings import Scoring
from amen_spark.measures.vocabulary import Value
from amen_spark.plans.join.blocks.profiles import Profiles
from amen_spark.plans.kernel.batch import batches
from amen_spark.plans.kernel.candidates import Contenders, contenders
from amen_spark.plans.kernel.index import GraphIndex, Matches, NodeSums, index_of
from amen_spark.plans.kernel.values import batch_sums
from amen_spark.runtime.parcels import Blocks, Parcel
from amen_spark.runtime.records import Records
from amen_spark.runtime.segments import owners_of, runs

TERMS = ("x_i", "internal", "volume", "penalty")


@dataclass(frozen=True)
class Task:
    """``sums`` are the measures' columns, and ``levels`` the graph's, if those need them."""

    two_m: int
    scoring: Scoring
    sums: Mapping[str, Value]
    levels: tuple[float, ...]


def sum_up(blocks: Blocks, block: int, records: Records, task: Task) -> Iterator[Parcel]:
    """Keep each neighborhood's totals and terms, and ask its members' homes what is in doubt."""
    near = Profiles(records)
    index, arrays = _indexed(near, task.two_m)
    arrays["levels"] = np.array(task.levels)
    row, keys = pd.factorize(near.records["seats.c"], sort=True)
    members = incidence(row, owners_of(near.records.offsets("seats")), (len(keys), len(near.nodes)))
    egos, parts, totals = near.place(keys), [], []
    for batch in batches(index, members):
        parts.append(contenders(batch, task.scoring))
        strength = {"strength": batch.total(index.strength[batch.node])}
        totals.append(batch.basic_sums() | strength | batch_sums(batch, arrays, task.sums, egos))
    columns = {name: np.concatenate([each[name] for each in totals]) for name in totals[0]}
    yield block, "totals", Records(columns, c=keys)

    found = Contenders.joined(parts)
    terms = {name: getattr(found, name) for name in TERMS}
    attribute = near.attributes[near.attribute[found.feature]]
    yield block, "terms", Records(terms, c=keys[found.owner], attribute=attribute)
    yield from _questions(blocks, near, members, keys, found)


def _indexed(near: Profiles, two_m: int) -> tuple[GraphIndex, dict[str, np.ndarray]]:
    """The index of the edges among the members, and the records' values per node and edge."""
    records = near.records
    src, dst = owners_of(records.offsets("edges")), near.place(records["edges.neighbor"])
    among = dst >= 0
    edges = src[among], dst[among]
    sums = NodeSums(records["strength"], records["peak"], records["held.matched"])
    index = index_of(
        Matches(near.x, *edges), edges, sums, (near.degree, two_m), near.attribute, near.kind
    )
    per_edge = {n.removeprefix("edges."): v[among] for n, v in records.items() if "edges." in n}
    return index, {**records, **per_edge}


def _questions(
    blocks: Blocks, near: Profiles, members: sparse.csr_array, keys: np.ndarray, found: Contenders
) -> Iterator[Parcel]:
    """A home is asked once per neighborhood, whatever the number of members that it has."""
    asked = np.flatnonzero(found.in_doubt)
    asked = asked[np.argsort(found.owner[asked], kind="stable")]
    counts = np.bincount(found.owner[asked], minlength=len(keys))
    questions = Records(c=keys, asked=counts)
    questions["asked.feature"] = near.features[found.feature[asked]]
    owner = owners_of(members.indptr)
    has_doubts = counts[owner] > 0
    owner = owner[has_doubts]
    for home, seats in blocks.split(near.records["node"][members.indices[has_doubts]]):
        yield home, "questions", questions.take(runs(owner[seats])[0])
