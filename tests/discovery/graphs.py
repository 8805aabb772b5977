"""Graphs whose groups are known, and how well others match them."""

import itertools

import numpy as np
from scipy import sparse

from tests.oracle import Case


def two_groups_each(seed, nodes=2000, size=40, density=0.25, kept=0.85, stray=2, words=200):
    """Two random partitions. A member has its group's attribute with probability ``kept``.

    Each node also has a random edge, a random group's attribute and ``stray`` unrelated ones.
    """
    random = np.random.default_rng(seed)
    groups = [g for _ in range(2) for g in random.permutation(nodes).reshape(-1, size).tolist()]
    edges = [
        pair for g in groups for pair in itertools.combinations(g, 2) if random.random() < density
    ]
    edges += [(node, int(random.integers(nodes))) for node in range(nodes)]
    held = {(n, f"group {i}") for i, g in enumerate(groups) for n in g if random.random() < kept}
    for node in range(nodes):
        held.add((node, f"group {random.integers(len(groups))}"))
        held.update((node, f"word {word}") for word in random.integers(words, size=stray))
    return Case(edges, [(*row, None, None) for row in sorted(held)], dict(enumerate(groups)))


def cliques(count, size):
    """In a ring, each joined to the next by one edge."""
    groups = [list(range(i * size, (i + 1) * size)) for i in range(count)]
    edges = [pair for group in groups for pair in itertools.combinations(group, 2)]
    return edges + [(groups[i - 1][0], groups[i][1]) for i in range(count)], groups


def mean_f1(known, found):
    """Of the known groups, and of those found. A group's F1 is that of its best match."""
    place = {}
    rows = [
        np.array([(i, place.setdefault(n, len(place))) for i, g in enumerate(gs) for n in set(g)])
        for gs in (known, found)
    ]
    first, second = (
        sparse.csr_array((np.ones(len(r)), r.T), (r[:, 0].max() + 1, len(place))) for r in rows
    )
    f1 = 2 * (first @ second.T).toarray() / np.add.outer(first.sum(1), second.sum(1))
    return f1.max(1).mean(), f1.max(0).mean()
