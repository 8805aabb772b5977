"""Print the table of docs/performance.md. Name some parts to run only those."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Measurement, measure

DATA = Path(os.environ.get("AMEN_SHARED", "../shared")).resolve() / "data"
PAGES, TWITTER = DATA / "page-page/tables", DATA / "ego-twitter"
PLANS = ("join", "broadcast")
COMMAND = [sys.executable, "-m", "amen_spark"]
GENERATED = {
    "no hub": "--nodes 200000 --edges 1000000 --exponent 4 --attributes 10000",
    "hub": "--nodes 200000 --edges 1000000 --exponent 4 --attributes 10000 --hub-share 0.5",
    # 17 draws per node from 13 million words give 3.9 million distinct ones.
    "LastFM shape": "--nodes 272412 --edges 366200 --exponent 3 --attributes 13200000 --noise 17",
    "1M edges": "--nodes 200000 --edges 1120000 --exponent 3 --attributes 10000",
    "10M edges": "--nodes 2000000 --edges 11200000 --exponent 3 --attributes 100000",
}


class Benchmark:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.runs: dict[tuple[str, ...], Measurement] = {}

    def rank(self, graph: Path, plan: str, *flags: str) -> Measurement:
        if (key := (str(graph), plan, *flags)) not in self.runs:
            tables = [f"--{name}={graph}/{name}.parquet" for name in ("edges", "attributes")]
            output = ["--output", str(self.folder / plan), "--mode", "overwrite"]
            heap = ["--conf", "spark.driver.memory=8g"]
            self.runs[key] = measure(
                [*COMMAND, "rank", *tables, *output, *heap, "--plan", plan, *flags]
            )
        return self.runs[key]

    def generated(self, name: str) -> Path:
        folder = self.folder / name
        generate = [*COMMAND, "generate", "--output", str(folder), *GENERATED[name].split()]
        subprocess.run(generate, check=True, capture_output=True)
        return folder

    def size(self, graph: Path) -> str:
        edges = len(pd.read_parquet(graph / "edges.parquet", columns=["src"]))
        attributes = pd.read_parquet(graph / "attributes.parquet")["attribute"].nunique()
        return f"{edges:,} edges, {attributes:,} attributes"

    def baseline(self) -> float:
        if ("B",) not in self.runs:
            script = Path(__file__).with_name("plain_joins.py")
            self.runs["B",] = measure([sys.executable, str(script), str(PAGES)])
            row("page-page", "baseline", self.runs["B",], "B", "")
        return self.runs["B",].seconds

    def against_baseline(
        self, name: str, graph: Path, plan: str, limit: float, memory: float = np.inf
    ) -> None:
        baseline, run = self.baseline(), self.rank(graph, plan)
        ratio = run.seconds / baseline
        target = f"{limit:.3g} B" + (f", {memory / 1e9:.0f} GB" if memory < np.inf else "")
        row(
            name,
            plan,
            run,
            f"{ratio:.3f} B",
            verdict(target, ratio <= limit and run.peak_bytes < memory),
        )

    def against_run(
        self, name: str, plan: str, run: Measurement, other: Measurement, limit: int
    ) -> None:
        ratio = run.seconds / other.seconds
        row(name, plan, run, f"{ratio:.2f} times", verdict(f"{limit} times", ratio <= limit))

    def pages(self) -> None:
        self.against_baseline("page-page", PAGES, "join", 1 / 3)
        self.against_baseline("page-page", PAGES, "broadcast", 1 / 5)

    def deviation(self) -> None:
        for plan in PLANS:
            plain, run = self.rank(PAGES, plan), self.rank(PAGES, plan, "--measures", "deviation")
            self.against_run("page-page, with deviation", plan, run, plain, 2)

    def labels(self) -> None:
        ids = pd.read_parquet(PAGES / "edges.parquet")["src"].drop_duplicates()
        file = self.folder / "labels.csv"
        drawn = {"neighborhood": ids.sample(100, random_state=0), "label": [1] * 20 + [0] * 80}
        pd.DataFrame(drawn).to_csv(file, index=False)
        for plan in PLANS:
            every = self.rank(PAGES, plan, "--measures", "all")
            run = self.rank(PAGES, plan, "--labels", str(file))
            self.against_run("page-page, `--labels` over `--measures all`", plan, run, every, 2)

    def twitter(self) -> None:
        self.against_baseline("ego-twitter", TWITTER, "broadcast", 1 / 2, memory=6e9)
        self.against_baseline("ego-twitter", TWITTER, "join", 3)
        first, second = (
            pd.read_parquet(self.folder / p).set_index("neighborhood").sort_index() for p in PLANS
        )
        pd.testing.assert_frame_equal(
            first.drop(columns="focus"), second.drop(columns="focus"), rtol=0, atol=1e-9
        )
        names = [
            [[entry["attribute"] for entry in focus] for focus in t["focus"]]
            for t in (first, second)
        ]
        gap = (first["normality"] - second["normality"]).abs().max()
        print(
            f"ego-twitter: {len(first):,} egonets, largest gap between the plans {gap:.1e}, "
            f"same focus: {names[0] == names[1]}",
            file=sys.stderr,
        )

    def pair(self, small: str, large: str, limit: int) -> None:
        graphs = {name: self.generated(name) for name in (small, large)}
        labels = {name: f"{name} ({self.size(graph)})" for name, graph in graphs.items()}
        for plan in PLANS:
            first = self.rank(graphs[small], plan)
            row(labels[small], plan, first, "", "")
            self.against_run(labels[large], plan, self.rank(graphs[large], plan), first, limit)

    def hub(self) -> None:
        self.pair("no hub", "hub", 3)

    def lastfm(self) -> None:
        graph = self.generated("LastFM shape")
        label = f"LastFM shape ({self.size(graph)})"
        for plan in PLANS:
            row(label, plan, self.rank(graph, plan), "", verdict("finishes", True))

    def scaling(self) -> None:
        self.pair("1M edges", "10M edges", 12)


def verdict(target: str, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else 'MISSED'}"


def row(graph: str, plan: str, run: Measurement, ratio: str, target: str) -> None:
    figures = f"{run.peak_bytes / 1e9:.1f} | {run.shuffle_bytes / 1e6:,.0f}"
    print(f"| {graph} | {plan} | {run.seconds:.0f} | {ratio} | {target} | {figures} |", flush=True)


def main() -> None:
    parts = ["pages", "deviation", "labels", "twitter", "hub", "lastfm", "scaling"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder))
        print(
            "| Graph | Plan | Seconds | Ratio | Target | Peak GB | Shuffled MB |\n"
            + "|---" * 7
            + "|"
        )
        # A fresh cache: the first run has no class archive, the second records it, the rest use it.
        os.environ.update(XDG_CACHE_HOME=folder, AMEN_SPARK_CLASS_ARCHIVE="1")
        row(
            "page-page, first run on a machine",
            "broadcast",
            benchmark.rank(PAGES, "broadcast", "--quiet"),
            "",
            "",
        )
        row("page-page, second run", "join", benchmark.rank(PAGES, "join", "--quiet"), "", "")
        for part in chosen:
            getattr(benchmark, part)()


if __name__ == "__main__":
    main()
