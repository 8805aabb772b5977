"""Missing profiles and the scorer, on public graphs, beside plain NumPy."""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.metrics import average_precision_score

import amen_spark as amen

GRAPHS = ("ego-facebook", "dblp", "page-page", "cora")
HIDDEN, LOWEST, FIRST = 0.2, 0.05, 10


def matrices(data: Path, name: str) -> tuple[sparse.csr_array, sparse.csr_array, pd.Index]:
    if name == "cora":
        stored = np.load(data / "cora/cora.npz")
        links, x = (
            sparse.csr_array(tuple(stored[f"{n}_{part}"] for part in ("data", "indices", "indptr")))
            for n in ("adj", "attr")
        )
        src, dst = links.nonzero()
        ids = pd.Index(range(x.shape[0]))
    else:
        edges, rows = (
            pd.read_parquet(data / name / f"tables/{n}.parquet") for n in ("edges", "attributes")
        )
        ids = pd.Index(np.union1d(np.ravel(edges[["src", "dst"]]), rows.node))
        src, dst = ids.get_indexer(edges.src), ids.get_indexer(edges.dst)
        places = (ids.get_indexer(rows.node), pd.factorize(rows.attribute)[0])
        x = sparse.csr_array((np.ones(len(rows)), places), (len(ids), places[1].max() + 1))
    links = sparse.csr_array((1.0 * (src != dst), (src, dst)), (len(ids),) * 2)
    return 1.0 * (links + links.T > 0), 1.0 * (x > 0), ids


def run(command: str, links: sparse.csr_array, x: sparse.csr_array, **options: Any) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        edges = pd.DataFrame(dict(zip(("src", "dst"), links.nonzero(), strict=True)))
        rows = pd.DataFrame(dict(zip(("node", "attribute"), x.nonzero(), strict=True)))
        return amen.run(command, edges=edges, attributes=rows, show=0, **options).to_pandas()


def normality(links: sparse.csr_array, x: sparse.csr_array, *, fill: bool = False) -> pd.Series:
    rows = run("rank", links, x, min_size=4, fill=fill)
    return rows.set_index("neighborhood").normality.fillna(2).sort_index()


def propagated(links: sparse.csr_array, known: sparse.csr_array, hidden: np.ndarray) -> np.ndarray:
    """Plain feature propagation: 40 rounds over the symmetrically normalized adjacency."""
    scale = 1 / np.sqrt(np.maximum(1, links.sum(axis=1)))
    step = sparse.csr_array(links * scale[:, None] * scale)[hidden]
    given, among = (step @ known).toarray().astype("f"), step[:, hidden].astype("f")
    found = given
    for _ in range(40):
        found = given + among @ found
    return found


def filling(data: Path, name: str, seed: int) -> dict[str, float]:
    links, x, _ = matrices(data, name)
    random = np.random.default_rng(seed)
    is_hidden = random.random(x.shape[0]) < HIDDEN
    known, hidden = sparse.csr_array(x * ~is_hidden[:, None]), np.flatnonzero(is_hidden)
    true = normality(links, x)
    lowest = true.nsmallest(int(LOWEST * len(true))).index

    def kept(found: pd.Series) -> float:
        return found.nsmallest(len(lowest)).index.isin(lowest).mean()

    def recall(guesses: dict[int, Any]) -> float:
        own = {n: x[[n]].indices for n in hidden if links[[n]].nnz and x[[n]].nnz}
        return np.mean([np.isin(held, guesses.get(n, ())).mean() for n, held in own.items()])

    rows = run("profile", links, known).sort_values("score", ascending=False, kind="stable")
    ours = rows.astype({"attribute": int}).groupby("node").head(FIRST).groupby("node").attribute
    plain = np.argsort(-propagated(links, known, hidden), axis=1, kind="stable")[:, :FIRST]

    # In some small egonets, half the members take the profile of a random node.
    small = np.flatnonzero((links.sum(axis=1) >= 4) & (links.sum(axis=1) <= 15))
    egos, owner = random.choice(small, len(small) // 100, replace=False), np.arange(x.shape[0])
    members = np.union1d(egos, links[egos].indices)
    members = members[random.random(len(members)) < 0.5]
    owner[members] = random.integers(x.shape[0], size=len(members))
    gapped = sparse.csr_array(x[owner] * ~is_hidden[:, None])

    def precision(found: pd.Series) -> float:
        return average_precision_score(np.isin(small, egos), -found[small])

    # The worst case: it is the odd members whose profiles are missing.
    concealed = sparse.csr_array(x * ~np.isin(np.arange(x.shape[0]), members)[:, None])
    return {
        "lowest 5% kept, unfilled": kept(normality(links, known)),
        "lowest 5% kept, with --fill": kept(normality(links, known, fill=True)),
        "recall at 10, plain propagation": recall(dict(zip(hidden, plain, strict=True))),
        "recall at 10, profile": recall(ours.agg(list).to_dict()),
        "planted, all profiles known": precision(normality(links, x[owner])),
        "planted, a fifth hidden, unfilled": precision(normality(links, gapped)),
        "planted, a fifth hidden, with --fill": precision(normality(links, gapped, fill=True)),
        "planted, the odd ones hidden, with --fill": precision(
            normality(links, concealed, fill=True)
        ),
    }


def plain_normality(
    links: sparse.csr_array, x: np.ndarray, degree: np.ndarray, members: np.ndarray
) -> float:
    """The formulas for binary attributes, with dense matrices."""
    rows, k, two_m = links[members], degree[members], degree.sum()
    near = np.setdiff1d(rows.indices, members)
    inside, across = rows[:, members].toarray(), rows[:, near].toarray()
    held = np.flatnonzero(x[members].any(axis=0))
    own, theirs = x[members][:, held], x[near][:, held]
    x_i = ((inside - np.outer(k, k) / two_m) @ own * own).sum(axis=0)
    volume = (inside * (1 - np.minimum(1, np.outer(k, k) / two_m)) @ own * own).sum(axis=0)
    w = across * (1 - np.minimum(1, np.outer(k, degree[near]) / two_m))
    penalty = (w @ theirs * own + w @ (1 - theirs) * (1 - own)).sum(axis=0)
    floor = k.sum() ** 2 / two_m
    terms = (x_i + floor) / (len(members) ** 2 + floor) - penalty / np.maximum(
        volume + penalty, 1e-12
    )
    return np.linalg.norm(terms[terms > 0]) if terms.max() > 0 else terms.max()


def scorer_speed(data: Path) -> pd.DataFrame:
    links, x, ids = matrices(data, "ego-facebook")
    circles = pd.read_parquet(data / "ego-facebook/tables/circles.parquet").query("node in @ids")
    sets = [ids.get_indexer(nodes.unique()) for _, nodes in circles.groupby("neighborhood").node]
    dense, degree, scorer = x.toarray(), links.sum(axis=1), amen.Scorer(links, x)
    ways = {
        "plain NumPy": lambda members: plain_normality(links, dense, degree, members),
        "Scorer": scorer,
    }
    scores, times = [], {}
    for title, score in ways.items():
        started = time.perf_counter()
        scores.append([score(members) for _ in range(3) for members in sets])
        times[title] = 1_000 * (time.perf_counter() - started) / len(scores[-1])
    np.testing.assert_allclose(*scores, atol=1e-9)
    return pd.DataFrame({"ms per circle": times})
