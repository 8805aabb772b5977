"""What a node's home block works out from its edges and its neighbors' profiles. No Spark here."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from amen_spark.graph.arrays import incidence, pattern
from amen_spark.plans.join.blocks.profiles import Profiles
from amen_spark.plans.kernel.index import Matches, is_upward, peaks, weights_of
from amen_spark.plans.kernel.reach import reached
from amen_spark.runtime.parcels import Blocks, Inbox, Parcel
from amen_spark.runtime.records import Records
from amen_spark.runtime.segments import offsets_of, owners_of, runs, sum_by


def to_homes(blocks: Blocks, subject: str, rows: Records) -> Iterator[Parcel]:
    for block, places in blocks.split(rows["node"]):
        yield block, subject, rows.take(places)


def to_both_homes(blocks: Blocks, edges: Records) -> Iterator[Parcel]:
    src, dst = edges.pop("src"), edges.pop("dst")
    for node, neighbor in ((src, dst), (dst, src)):
        yield from to_homes(blocks, "edges", Records(edges, node=node, neighbor=neighbor))


def introduce(blocks: Blocks, block: int, inbox: Inbox, *, all_egonets: bool) -> Iterator[Parcel]:
    """Gather each node's rows, keep those of members, and send its profile to its neighbors."""
    edges, held, seats = (inbox[subject] for subject in ("edges", "held", "seats"))
    nodes = np.sort(pd.unique(np.concatenate([edges["node"], seats["node"]])))
    own = pd.Index(nodes)

    def lists(name: str, rows: Records, *order: str) -> Records:
        owner = own.get_indexer(rows["node"])
        places = np.lexsort((*(rows[key] for key in reversed(order) if key in rows), owner))
        places = places[owner[places] >= 0]
        columns = {f"{name}.{key}": rows[key][places] for key in {*rows, order[-1]} - {"node"}}
        return Records(columns, **{name: np.bincount(owner[places], minlength=len(nodes))})

    home = Records(lists("edges", edges, "neighbor"), node=nodes)
    profiles = Records(
        lists("held", held, "attribute", "feature"), node=nodes, degree=home["edges"]
    )
    holder = np.concatenate([owners_of(home.offsets("edges")), np.arange(len(nodes))])
    for to, places in blocks.split(np.concatenate([home["edges.neighbor"], nodes])):
        yield to, "profiles", profiles.take(runs(np.sort(holder[places]))[0])

    if len(inbox["values"]["node"]):
        values = inbox["values"].take(pd.Index(inbox["values"]["node"]).get_indexer(nodes))
        home |= values
    if not all_egonets:
        home |= lists("seats", seats, "c")
        home = home.take(np.flatnonzero(home["seats"]))
    yield block, "home", home


class Home:
    """A block's own members among their neighbors."""

    def __init__(self, inbox: Inbox, two_m: int) -> None:
        self.own, self.near = inbox["home"], Profiles(inbox["profiles"])
        self.places = self.near.place(self.own["node"])
        sizes = np.zeros(len(self.near.nodes), np.int64)
        sizes[self.places] = self.own["edges"]
        neighbors, offsets = self.near.place(self.own["edges.neighbor"]), offsets_of(sizes)
        adjacency = pattern(neighbors, offsets.astype(np.int32), len(sizes))
        self.weights: sparse.csr_array = weights_of(adjacency, self.near.degree, two_m)

    def seats(self) -> tuple[np.ndarray, np.ndarray]:
        """Each membership, as a row of ``own`` and a neighborhood's key."""
        own = self.own
        if "seats" in own:
            return owners_of(own.offsets("seats")), own["seats.c"]
        rows = np.concatenate([owners_of(own.offsets("edges")), np.arange(len(self.places))])
        order = np.argsort(rows, kind="stable")
        return rows[order], np.concatenate([own["edges.neighbor"], own["node"]])[order]


def describe(blocks: Blocks, inbox: Inbox, two_m: int) -> Iterator[Parcel]:
    """Send each member's record, once, to every block that has a neighborhood of it."""
    if not len(inbox["home"]["node"]):
        return
    home = Home(inbox, two_m)
    own, near, weights, places = home.own, home.near, home.weights, home.places
    src, dst = owners_of(weights.indptr), weights.indices
    matched = Matches(near.x, src, dst).at_sources(weights.data)
    members = Records(near.records, **{"held.matched": matched}).take(places)
    members["strength"] = sum_by(src, weights.data, len(near.nodes))[places]
    members["peak"] = peaks(weights, near.x, near.kind[near.attribute], places)[places]
    upward = is_upward(src, dst, near.degree)
    members["edges"] = np.bincount(src[upward], minlength=len(near.nodes))[places]
    for name, values in own.items():
        if name.startswith("edges."):
            members[name] = values[upward]
        elif not name.startswith(("edges", "seats")):
            members[name] = values
    rows, neighborhoods = home.seats()
    for to, seats in blocks.split(neighborhoods):
        seated, counts = runs(rows[seats])
        yield (
            to,
            "members",
            Records(members.take(seated), seats=counts, **{"seats.c": neighborhoods[seats]}),
        )


def answer(inbox: Inbox, two_m: int) -> pd.DataFrame:
    """For each neighborhood and attribute in doubt, the own members' weight to its holders."""
    home, questions = Home(inbox, two_m), inbox["questions"]
    rows, neighborhoods = home.seats()
    asker = pd.Index(questions["c"]).get_indexer(neighborhoods)
    shape = (len(questions["c"]), len(home.near.nodes))
    members = incidence(asker[asker >= 0], home.places[rows[asker >= 0]], shape)
    feature = pd.Index(home.near.features).get_indexer(questions["asked.feature"])
    is_near = feature >= 0
    owner, feature = owners_of(questions.offsets("asked"))[is_near], feature[is_near]
    found = reached(home.weights, home.near.x, members, owner, feature)
    some = np.flatnonzero(found)
    return pd.DataFrame(
        {
            "c": questions["c"][owner[some]],
            "attribute": home.near.features[feature[some]],
            "penalty": -found[some],
        }
    )
