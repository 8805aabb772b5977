"""Plant anomalies in egonets. A perturbation is a small list of changes, whatever the graph."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amen_spark.graph.arrays import ArrayGraph, undirected

MODES = ("structure", "attributes", "both", "ring", "spliced")


@dataclass(frozen=True)
class Egonet:
    ego: int
    members: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True)
class Perturbation:
    """Rows of two nodes: edges to remove, edges to add, and (taker, giver) of attributes."""

    removed: np.ndarray
    added: np.ndarray
    copied: np.ndarray


def perturb(
    egonets: list[Egonet],
    pool: np.ndarray,
    mode: str,
    intensity: float,
    rng: np.random.Generator,
    donors: Sequence[Egonet] = (),
) -> Perturbation:
    """``pool`` holds the nodes from which outside nodes are drawn, ``donors`` other groups."""
    nothing = np.empty((0, 2), np.int64)
    removed, added, copied = [nothing], [nothing], [nothing]
    for egonet in egonets:
        outside = np.setdiff1d(pool, egonet.members)
        if not len(outside):
            continue
        if mode in ("structure", "both"):
            moved = egonet.edges[rng.random(len(egonet.edges)) < intensity]
            kept = moved[np.arange(len(moved)), rng.integers(2, size=len(moved))]
            removed.append(moved)
            added.append(np.column_stack([kept, rng.choice(outside, len(moved))]))
        if mode in ("attributes", "both"):
            takers = egonet.members[rng.random(len(egonet.members)) < intensity]
            copied.append(np.column_stack([takers, rng.choice(outside, len(takers))]))
        if mode == "ring":
            count = min(len(outside), max(2, round(intensity * len(egonet.members))))
            ring = np.append(rng.choice(outside, count, replace=False), egonet.ego)
            added.append(ring[np.column_stack(np.triu_indices(len(ring), 1))])
        if mode == "spliced":
            lost, gained = _splice(egonet, donors, intensity, rng)
            removed.append(lost)
            added.append(gained)
    copies = np.concatenate(copied)
    # A node in two marked egonets takes one node's attributes.
    copies = copies[np.unique(copies[:, 0], return_index=True)[1]]
    return Perturbation(np.concatenate(removed), np.concatenate(added), copies)


def _splice(
    egonet: Egonet, donors: Sequence[Egonet], share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The ego trades a share of its neighbors for members of a group that it least overlaps."""
    drawn = [donors[place] for place in rng.permutation(len(donors))]
    donor = min(drawn, key=lambda other: len(np.intersect1d(other.members, egonet.members)))
    own = rng.permutation(np.setdiff1d(egonet.members, [egonet.ego]))
    others = rng.permutation(np.setdiff1d(donor.members, [donor.ego, *egonet.members]))
    count = min(round(share * len(own)), len(others))
    ego = np.full(count, egonet.ego)
    return np.column_stack([ego, own[:count]]), np.column_stack([ego, others[:count]])


def applied(graph: ArrayGraph, change: Perturbation) -> ArrayGraph:
    """The graph after a perturbation that is given in its own indices."""
    nodes = graph.adjacency.shape[0]
    removed, added = (
        undirected(edges[:, 0], edges[:, 1], nodes) for edges in (change.removed, change.added)
    )
    giver = np.arange(nodes)
    giver[change.copied[:, 0]] = change.copied[:, 1]
    adjacency = (graph.adjacency > removed) + added
    return ArrayGraph(adjacency, graph.x[giver], graph.attribute, graph.kind, graph.known_nodes)
