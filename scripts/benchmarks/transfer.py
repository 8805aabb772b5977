"""A stored model on other graphs and in later months, by the commands that a user runs."""

import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

import amen_spark as amen
from amen_spark.runtime.frames import to_arrow

FRAUDS, OTHERS = 20, 80
# The world that teaches, and the one that is scored.
PAIRS = (
    ("generated 1", "generated 2"),
    ("gentex_hubs", "gentex_overlap"),
    ("gentex_overlap", "gentex_hubs"),
    ("gentex_hubs", "gentex_plain"),
    ("gentex_plain", "gentex_hubs"),
    ("amlsim", "amlsim_1k"),
)


class World:
    def __init__(self, data: Path, name: str, scratch: Path) -> None:
        folder, files = data / "transfers" / name, ("edges", "nodes", "groups")
        if name.startswith("generated"):
            folder, files = scratch / name, ("transfers", "accounts", "rings")
            if not folder.exists():
                seed = int(name.split()[1])
                amen.run("generate", output=folder, payments=True, anomalies=0.04, seed=seed)
        elif name == "amlsim":
            folder, files = data / "labelled" / name, ("transactions", "none", "none")
        edges, nodes, groups = (folder / f"{file}.parquet" for file in files)
        self.edges = pd.read_parquet(edges)
        self.groups = pd.read_parquet(groups) if groups.exists() else None
        columns = {role: role for role in ("time", "amount") if role in self.edges}
        self.inputs: dict[str, Any] = {"edges": edges, "column": columns, "directed": True}
        self.inputs |= {"nodes": nodes} if nodes.exists() else {}
        truth = pd.read_parquet(folder / "labels.parquet").set_index("id").label.sort_index()
        self.truth = truth[truth.index.isin(np.ravel(self.edges[["src", "dst"]]))]

    def known(self, seed: int) -> pd.Series:
        counts = {1: FRAUDS, 0: OTHERS}
        drawn = (
            self.truth[self.truth == k].sample(n, random_state=seed) for k, n in counts.items()
        )
        return pd.concat(drawn)


def as_labels(known: pd.Series) -> pd.DataFrame:
    return known.rename("label").rename_axis("neighborhood").reset_index()


def risks(**options: Any) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = amen.run("rank", **options, show=0).table
    assert table is not None
    return to_arrow(table.select("neighborhood", "risk")).to_pandas().set_index("neighborhood").risk


def frozen_elsewhere(data: Path, seeds: Sequence[int]) -> pd.DataFrame:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for names in PAIRS:
            home, other = (World(data, name, Path(folder)) for name in names)
            for seed in seeds:
                model, known = f"{folder}/{' '.join(names)} {seed}", other.known(seed)
                risks(**home.inputs, labels=as_labels(home.known(seed)), save_model=model)
                test = other.truth.drop(known.index)
                found = {
                    "frozen": risks(**other.inputs, model=model),
                    "learned there": risks(**other.inputs, labels=as_labels(known)),
                }
                aucs = {title: roc_auc_score(test, r[test.index]) for title, r in found.items()}
                rows.append(pd.Series(aucs, name=" to ".join(names)))
    return pd.DataFrame(rows).groupby(level=0, sort=False).mean()


def month_by_month(data: Path) -> pd.DataFrame:
    """A trader's label is known from the month after its first. The month's new ones are judged."""
    world, rows = World(data, "bitcoin_otc", data), {}
    months = pd.to_datetime(world.edges["time"], unit="s").dt.strftime("%Y-%m")
    known = world.truth[:0]
    with tempfile.TemporaryDirectory() as folder:
        for month, edges in world.edges.groupby(months):
            present = world.truth[world.truth.index.isin(np.ravel(edges[["src", "dst"]]))]
            new, seen = (
                present.drop(known.index, errors="ignore"),
                present.index.intersection(known.index),
            )
            inputs, model = world.inputs | {"edges": edges, "survey": True}, f"{folder}/model"
            if new.nunique() > 1 and known.nunique() > 1:
                labels = as_labels(known).assign(reviewed_at=0)
                found = {"with": risks(**inputs, labels=labels, model=model)}
                if known[seen].any():
                    found["without"] = risks(**inputs, labels=labels)
                rows[month] = {"known frauds": known.sum(), "of them present": known[seen].sum()}
                rows[month] |= {"new frauds": new.sum(), "new others": (new == 0).sum()}
                rows[month] |= {k: roc_auc_score(new, r[new.index]) for k, r in found.items()}
            known = pd.concat([known, new])
            if known.any():
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    labels = as_labels(known).assign(reviewed_at=0)
                    amen.run("rank", **inputs, labels=labels, model=model, save_model=model, show=0)
    return pd.DataFrame(rows).T
