"""How many blocks a graph needs, and whether any one node or neighborhood outgrows a task."""

import math

from amen_spark.graph.counts import Counts

# Numbers that a block should be sent, and the most that it may be.
BLOCK_ENTRIES = 8_000_000
MOST_ENTRIES = 40_000_000
_MEMBERSHIPS_PER_BLOCK = 500_000
_LEAST_PER_BLOCK = 20_000


def block_count(counts: Counts, cores: int, columns: int) -> int:
    """``columns`` are the further numbers per node that measures ask for."""
    seats = max(counts.memberships, counts.two_m)
    count = seats / _MEMBERSHIPS_PER_BLOCK
    # A block is sent a node once, however many of its neighborhoods hold it.
    if _whole(counts, columns) > BLOCK_ENTRIES:
        count = max(count, seats * _per_member(counts, columns) / BLOCK_ENTRIES)
    busy = min(cores, math.ceil(_whole(counts, columns) / _LEAST_PER_BLOCK))
    return busy if count <= busy else cores * math.ceil(count / cores)


def fits_in_blocks(counts: Counts, columns: int) -> bool:
    """A node's neighbors all meet in one task, and so do a neighborhood's members."""
    largest = max(counts.max_degree, counts.largest_neighborhood) * _per_member(counts, columns)
    return min(largest, _whole(counts, columns)) <= MOST_ENTRIES


def _per_member(counts: Counts, columns: int) -> float:
    """Members tend to be nodes of high degree, so this counts all edges and not half."""
    return 5 + columns + 2 * counts.neighbor_values / counts.two_m + counts.two_m / counts.nodes


def _whole(counts: Counts, columns: int) -> float:
    return (5 + columns) * counts.nodes + 2 * counts.attribute_values + counts.edges
