"""Keep the candidates that explain edges which no better one does. No Spark here."""

from hashlib import blake2b

import numpy as np
import pandas as pd

from amen_spark.discovery import evidence
from amen_spark.discovery.piece import STRUCTURE
from amen_spark.ranking.folding import NearCopies
from amen_spark.runtime.records import Records

TYPES = {"neighborhood": "long", "evidence": "double", "members": "array<long>"}
_LEAST_NEW = 0.3
_FEW = 16


class _Cover:
    """Which groups each node is in."""

    def __init__(self) -> None:
        self._groups: dict[int, tuple[int, ...] | set[int]] = {}

    def add(self, group: int, members: np.ndarray) -> None:
        for node in members.tolist():
            groups = self._groups.get(node, ())
            if isinstance(groups, set):
                groups.add(group)
            else:  # A tuple takes far less room, and only a hub is in many groups.
                self._groups[node] = (*groups, group) if len(groups) < _FEW else {*groups, group}

    def new_share(self, src: np.ndarray, dst: np.ndarray) -> float:
        pairs = zip(src.tolist(), dst.tolist(), strict=True)
        return sum(self._are_apart(a, b) for a, b in pairs) / len(src)

    def _are_apart(self, a: int, b: int) -> bool:
        first, second = self._groups.get(a, ()), self._groups.get(b, ())
        if isinstance(second, set):
            return second.isdisjoint(first)
        return (first if isinstance(first, set) else set(first)).isdisjoint(second)


def select(found: Records, two_m: int) -> pd.DataFrame:
    """From the most evidence per edge end down. ``neighborhood`` is a hash of the members.

    A group with an attribute competes only with others that have one, so it may lie within a
    community and say why some of its members are linked.
    """
    members = np.split(found["members.node"], found.offsets("members")[1:-1])
    src, dst = (
        np.split(found[f"sample.{e}"], found.offsets("sample")[1:-1]) for e in ("src", "dst")
    )
    name = np.frombuffer(
        b"".join(blake2b(m.tobytes(), digest_size=8).digest() for m in members), "<i8"
    )
    merit = np.round(found["evidence"] / found["volume"], 9)
    expected = evidence.expected_edges(found["volume"], two_m)
    by_attributes, by_communities, folder, kept = _Cover(), _Cover(), NearCopies(), []
    for row in np.lexsort((found["is_community"], found["feature"], name, -merit)).tolist():
        is_structure = found["feature"][row] == STRUCTURE
        new = (by_communities if is_structure else by_attributes).new_share(src[row], dst[row])
        if new <= _LEAST_NEW:
            continue
        gain = evidence.of_edges(new * found["edges"][row], expected[row]) - found["cost"][row]
        if (gain > 0 or found["is_apart"][row]) and folder.place(members[row]) is None:
            kept.append(row)
            if not is_structure:
                by_attributes.add(row, members[row])
            if found["is_community"][row]:
                by_communities.add(row, members[row])
    return pd.DataFrame(
        {
            "neighborhood": name[kept],
            "evidence": found["evidence"][kept],
            "members": pd.Series([members[row] for row in kept], dtype=object),
        }
    )
