"""Grow and trim seeds by the change in normality, from running sums. No Spark here.

All nodes here hold one trait. Members that all hold a binary attribute are penalized only for their
edges to other holders, so its term needs nothing but this subgraph and the degrees.
"""

import numpy as np
from scipy import sparse

from amen_spark.discovery.piece import Search
from amen_spark.graph.arrays import pattern
from amen_spark.measures.arithmetic import ON_ARRAYS
from amen_spark.measures.normality import terms
from amen_spark.runtime.segments import offsets_of, owners_of, sum_by

_ROUNDS = 8


def term(sums: np.ndarray, two_m: int) -> np.ndarray:
    """x(f), from the size, the volume, twice the edges, twice their weight, and the strength."""
    size, degree, links, inner, incident = sums
    x_i = terms.scaled_x_i(links, terms.null_model(degree), two_m)
    penalty = terms.product_penalty(ON_ARRAYS, incident, inner)
    return terms.internal(x_i, size, degree, two_m) + terms.external(ON_ARRAYS, penalty, inner)


class Moves:
    """For each group, its members and their neighbors, and what moving each in or out would do."""

    def __init__(
        self, groups: sparse.csr_array, reach: sparse.csr_array, per_node: np.ndarray, two_m: int
    ) -> None:
        near = groups @ reach
        near.sort_indices()
        self.group, self.node, self.count = owners_of(near.indptr), near.indices, groups.shape[0]
        links, mark = np.divmod(near.data.real, 1)
        self.is_member = inside = mark > 0
        degree, strength = per_node[:, self.node]
        own = np.stack([np.ones(len(links)), degree, links, near.data.imag, strength])
        sums = np.stack([sum_by(self.group[inside], row[inside], self.count) for row in own])
        self.size, self.score = sums[0], term(sums, two_m)
        own[2:4] *= 2
        moved = sums[:, self.group] + np.where(inside, -own, own)
        moved[0] = np.maximum(1, moved[0])
        self.gain = term(moved, two_m) - self.score[self.group]

    def best(self, allowed: np.ndarray, room: np.ndarray) -> np.ndarray:
        """The entries that gain most, at most ``room`` of them for each group."""
        found = np.flatnonzero(allowed & (self.gain > 1e-12))
        found = found[np.lexsort((-self.gain[found], self.group[found]))]
        group = self.group[found]
        return found[np.arange(len(found)) - np.searchsorted(group, group) < room[group]]


def with_marks(graph: sparse.csr_array, values: np.ndarray) -> sparse.csr_array:
    """Groups times this has the sum of the values of a node's links, plus a half for a member."""
    edges = sparse.csr_array((values, graph.indices, graph.indptr), graph.shape)
    return edges + sparse.csr_array(sparse.identity(graph.shape[0], format="csr")) / 2


def grown(
    seeds: sparse.csr_array, graph: sparse.csr_array, degree: np.ndarray, search: Search
) -> tuple[sparse.csr_array, np.ndarray]:
    """The groups, and their terms.

    Normality is highest for tiny cliques, so a group keeps at least half of its seed's size.
    """
    src, nodes = owners_of(graph.indptr), graph.shape[0]
    weight = terms.surprise(ON_ARRAYS, degree[src], degree[graph.indices], search.two_m)
    per_node = np.stack([degree, sum_by(src, weight, nodes)])
    # One product gives both a node's links and their weight.
    reach = with_marks(graph, 1 + 1j * weight)
    least = np.maximum(search.smallest_seed, np.diff(seeds.indptr) // 2)
    groups, moves = seeds, Moves(seeds, reach, per_node, search.two_m)
    for _ in range(_ROUNDS):
        # Gains are those of single moves, and stay near the truth while few are made at once.
        step = np.ceil(moves.size / 4)
        joining = moves.best(~moves.is_member, step)
        leaving = moves.best(moves.is_member, np.minimum(step, moves.size - least))
        if not len(joining) + len(leaving):
            break
        stays = moves.is_member
        stays[joining], stays[leaving] = True, False
        groups = rows_of(moves.group[stays], moves.node[stays], seeds.shape)
        moves = Moves(groups, reach, per_node, search.two_m)
    return groups, moves.score


def rows_of(row: np.ndarray, column: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """True at these places, which come in order."""
    return pattern(column, offsets_of(np.bincount(row, minlength=shape[0])), shape[1])
