"""From weighed links to cases. No Spark here."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from amen_spark.casework.weights import closeness
from amen_spark.discovery.seeds import communities

LEAST_MEMBERS, MOST_MEMBERS = 3, 500
_STRONG = 0.25
# Of the pairs of a case's links, so many meet at an account. A chain of 30 links is that dense.
_DENSITY = 0.09
# At a busy account, a link is compared with so many of those that follow it in time.
_COMPARED = 30
# A larger share of the graph is no group, but the graph.
_LARGEST_ISLAND = 0.1


def cases_in(links: pd.DataFrame, linked_nodes: int, usual_suspicion: float) -> pd.DataFrame:
    """``case``, from 1 for the first; ``node``; and the ``evidence``, up to 1, that it belongs."""
    keys, ends = np.unique(links[["a", "b"]].to_numpy(np.int64), return_inverse=True)
    links = links.assign(a=ends.reshape(-1, 2)[:, 0], b=ends.reshape(-1, 2)[:, 1])
    islands = _islands(links, len(keys), _LARGEST_ISLAND * linked_nodes, usual_suspicion)
    strong = links[(links["weight"] >= _STRONG) & ~links["a"].isin(islands["node"])]
    parts = [islands]
    if len(strong):
        label = _by_time(strong) if strong["time"].notna().any() else _by_nodes(strong, len(keys))
        grouped = _from_both_ends(strong.assign(case=len(keys) + label)[label >= 0])
        best = grouped.groupby(["case", "node"], as_index=False)["weight"].max()
        # A link's weight is a product of two suspicions.
        parts.append(best.assign(evidence=np.sqrt(best.pop("weight").clip(upper=1))))
    members = _merged(_numbered(pd.concat([part for part in parts if len(part)] or parts)))
    members = _numbered(members)
    return members.assign(node=keys[members["node"].to_numpy(int)])


def _from_both_ends(links: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(
        links.assign(node=links[end], **{n: links[f"{end}_{n}"] for n in ("degree", "suspicion")})
        for end in "ab"
    )


def _islands(links: pd.DataFrame, count: int, largest: float, usual: float) -> pd.DataFrame:
    """Small groups that deal with nobody else, and in which most members are suspicious."""
    graph = sparse.coo_array((np.ones(len(links)), (links["a"], links["b"])), (count, count))
    nodes = _from_both_ends(links).groupby("node")
    rows = pd.DataFrame(
        {
            "case": connected_components(graph, directed=False)[1],
            "node": np.arange(count),
            "evidence": nodes["suspicion"].first().to_numpy(),
            "is_whole": nodes.size().to_numpy() == nodes["degree"].first().to_numpy(),
        }
    )
    groups = rows.groupby("case")
    is_case = (
        groups["is_whole"].transform("all")
        & (groups["node"].transform("size") <= min(largest, MOST_MEMBERS))
        & (groups["evidence"].transform("median") > usual)
    )
    return rows[is_case].drop(columns="is_whole")


def _by_time(links: pd.DataFrame) -> np.ndarray:
    """Each link's group. Links belong together if they meet at an account, and are near in time
    or for the very same amount.

    So an account can be in two cases, and its other dealings do not join them.
    """
    rows = _from_both_ends(links.assign(link=np.arange(len(links))))
    rows = rows.sort_values(["node", "time", "link"])
    node, link, time, amount = (rows[n].to_numpy() for n in ("node", "link", "time", "amount"))
    degree = np.bincount(node)[node]
    # Meeting at a busy account says less. The pairs that are compared stand for the others.
    worth = 2 / np.sqrt(degree) * np.maximum(1, degree / (2 * _COMPARED))
    first, second, weight = [], [], []
    for step in range(1, _COMPARED + 1):
        same = np.flatnonzero(node[step:] == node[:-step])
        first.append(link[same])
        second.append(link[same + step])
        gap = np.where(amount[same] == amount[same + step], 0, time[same + step] - time[same])
        weight.append(worth[same] * closeness(gap))
    a, b, x = (np.concatenate(parts) for parts in (first, second, weight))
    return _labels(a, b, x, len(links), _DENSITY)


def _by_nodes(links: pd.DataFrame, count: int) -> np.ndarray:
    """Each link's group, by modularity; -1 for one between two groups."""
    a, b, weight = (links[name].to_numpy() for name in ("a", "b", "weight"))
    label = _labels(a, b, weight, count, None)
    # Modularity cuts even a clique, if that has most of the links.
    sizes = np.bincount(label[label >= 0])
    between = sparse.csr_array((np.ones(len(a)), (label[a], label[b])), (len(sizes),) * 2)
    pairs = (between + between.T).tocoo()
    is_one = 2 * pairs.data >= sizes[pairs.row] * sizes[pairs.col]
    joins = sparse.coo_array(
        (pairs.data[is_one], (pairs.row[is_one], pairs.col[is_one])), pairs.shape
    )
    label = connected_components(joins, directed=False)[1][label]
    return np.where(label[a] == label[b], label[a], -1)


def _labels(
    first: np.ndarray, second: np.ndarray, weight: np.ndarray, count: int, density: float | None
) -> np.ndarray:
    label = np.full(count, -1)
    if len(weight):
        graph = sparse.csr_array((weight, (first, second)), (count, count))
        node, found = communities((graph + graph.T).tocsr().sorted_indices(), density)
        label[node] = found
    return label


def _numbered(members: pd.DataFrame) -> pd.DataFrame:
    """Those of a size to be a case, in the order of their members' evidence taken together."""
    rows = members.assign(evidence=members["evidence"].round(6))
    rows = rows.sort_values(["case", "evidence", "node"], ascending=[True, False, True])
    groups = (rows := rows.groupby("case").head(MOST_MEMBERS)).groupby("case")
    cases = groups.agg(size=("node", "size"), score=("evidence", "sum"), first=("node", "min"))
    cases = cases[cases["size"] >= LEAST_MEMBERS].round(6)
    order = cases.sort_values(["score", "first"], ascending=[False, True], kind="stable").index
    rows = rows.assign(case=order.get_indexer(rows["case"]) + 1)
    return rows[rows["case"] > 0].sort_values("case", kind="stable", ignore_index=True)


def _merged(members: pd.DataFrame) -> pd.DataFrame:
    """A case joins an earlier one if at least half of all their members are in both."""
    homes, sizes, joined = defaultdict[int, set[int]](set), Counter[int](), {}
    for case, nodes in members.groupby("case")["node"]:
        shared = Counter(home for node in nodes for home in homes[node])
        alike = (home for home, both in shared.items() if 3 * both >= sizes[home] + len(nodes))
        home = joined[case] = min(alike, default=case)
        for node in nodes:
            sizes[home] += home not in homes[node]
            homes[node].add(home)
    rows = members.assign(case=members["case"].map(joined))
    return rows.groupby(["case", "node"], as_index=False)["evidence"].max()
