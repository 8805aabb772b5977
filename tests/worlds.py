"""Generated payments with rings, as pandas tables and as files."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from amen_spark.evaluation.payments import generate_payments
from amen_spark.evaluation.synthetic import GraphShape
from amen_spark.runtime.frames import to_arrow

PAY = ["--column=time=time", "--column=amount=amount"]


def world(spark, folder, seed=0, nodes=400, **more):
    shape = GraphShape(nodes, 4 * nodes, **{"anomalies": 0.14, "seed": seed, **more})
    tables = generate_payments(spark, shape)._asdict()
    found = SimpleNamespace(**{name: to_arrow(rows).to_pandas() for name, rows in tables.items()})
    found.transfers["time"] = found.transfers.time.dt.tz_localize(None).astype("datetime64[us]")
    found.truth = found.labels.set_index("id").label.sort_index()
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("transfers", "accounts"):
        getattr(found, name).to_parquet(folder / f"{name}.parquet", index=False)
    found.flags = [
        f"--edges={folder}/transfers.parquet",
        f"--nodes={folder}/accounts.parquet",
        *PAY,
    ]
    active = found.truth[found.truth.index.isin(np.ravel(found.transfers[["src", "dst"]]))]
    known = [active[active == label].sample(n, random_state=0) for label, n in ((1, 15), (0, 40))]
    found.known, found.reviewed = pd.concat(known), folder / "labels.csv"
    found.known.rename_axis("neighborhood").to_csv(found.reviewed)
    return found


def stored(folder):
    return pd.read_parquet(folder).drop(columns="focus").set_index("neighborhood").sort_index()
