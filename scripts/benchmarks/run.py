"""Print the table of docs/performance.md. Name some parts to run only those."""

import argparse
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import pyspark
from measure import SUBMIT, Measurement, measure

HERE, ROOT = Path(__file__).resolve().parent, Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("AMEN_SHARED", "../shared")).resolve() / "data"
FACEBOOK = DATA / "ego-facebook/tables"
REAL = {"page-page": DATA / "page-page/tables", "ego-twitter": DATA / "ego-twitter"}
PLANS = ("join", "auto")
COMMAND = [sys.executable, "-m", "amen_spark"]
FIRST_RELEASE = "b55c856"
GRAPHFRAMES = ("graphframes-spark4_2.13:0.12.3", "graphframes-graphx-spark4_2.13:0.12.3")
GENERATED = {
    "no hub": "--nodes 200000 --edges 1000000 --exponent 4 --attributes 10000",
    "10M edges": "--nodes 2000000 --edges 11200000 --exponent 3 --attributes 100000",
    "50M edges": "--nodes 10000000 --edges 56300000 --exponent 3 --attributes 500000",
}
PARTS = ("submit", "api", "connect", "egonets", "peer", "hubs", "measures", "find", "ten_million")


def tables(graph: Path) -> list[str]:
    return [f"--{name}={graph}/{name}.parquet" for name in ("edges", "attributes")]


def row(work: str, run: Measurement, unit: tuple[float, str], **most: float) -> None:
    """Targets are the ``most`` of the ratio, of peak GB and of shuffled GB."""
    more = "> " * run.was_stopped
    found = {
        "ratio": (run.seconds / unit[0], unit[1]),
        "peak": (run.peak_bytes / 1e9, "GB"),
        "shuffled": (run.shuffle_bytes / 1e9, "GB shuffled"),
    }
    target = ", ".join(f"{limit:g} {found[name][1]}" for name, limit in most.items())
    if most:
        target += ": met" if all(found[n][0] <= limit for n, limit in most.items()) else ": MISSED"
    cells = [work, f"{more}{run.seconds:.0f}", f"{more}{found['ratio'][0]:.2f} {unit[1]}", target]
    cells += [
        f"{found['peak'][0]:.1f}",
        f"{more}{run.shuffle_bytes / 1e6:,.0f}",
        f"{run.stolen:.0%}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


class Benchmark:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.trivial_runs: list[Measurement] = []

    def time_trivial_job(self) -> None:
        self.trivial_runs.append(
            measure([*SUBMIT, HERE / "trivial_job.py", self.folder / "trivial"])
        )

    def row_in_t(self, work: str, job: Callable[[], Measurement], **most: float) -> Measurement:
        """A machine's speed drifts, so T is the mean of a trivial job before and one after."""
        run = job()
        self.time_trivial_job()
        before, after = self.trivial_runs[-2:]
        row(work, run, ((before.seconds + after.seconds) / 2, "T"), **most)
        return run

    def row_of_t(self) -> None:
        if runs := sorted(self.trivial_runs, key=lambda run: run.seconds):
            median, spread = (
                runs[len(runs) // 2],
                f"{runs[0].seconds:.0f} to {runs[-1].seconds:.0f}",
            )
            row(f"the trivial job ({spread} s)", median, (median.seconds, "T"))

    def output(self, name: str) -> list[object]:
        return ["--output", self.folder / name, "--mode", "overwrite"]

    def rank(self, graph: Path, plan: str, *flags: str) -> Measurement:
        return measure(
            [*COMMAND, "rank", *tables(graph), *self.output(plan), "--plan", plan, *flags]
        )

    def generated(self, name: str) -> Path:
        folder = self.folder / name
        generate = [*COMMAND, "generate", "--output", str(folder), *GENERATED[name].split()]
        subprocess.run(generate, check=True, capture_output=True)
        return folder

    def _circles(self, how: str, command, *, on_connect: bool = False) -> None:
        self.time_trivial_job()
        for plan, most in (("auto", 2.5), ("join", 4)):
            job = partial(measure, command(plan), on_connect=on_connect)
            self.row_in_t(f"ego-facebook's circles, {how}, `{plan}`", job, ratio=most)

    def submit(self) -> None:
        job = [*SUBMIT, ROOT / "jobs/rank.py", *tables(FACEBOOK), *self.output("circles")]
        job += ["--neighborhoods", FACEBOOK / "circles.parquet"]
        self._circles("`spark-submit`", lambda plan: [*job, "--plan", plan])

    def _api_job(self, plan: str) -> list[object]:
        return [sys.executable, HERE / "api_job.py", FACEBOOK, plan, self.folder / "api"]

    def api(self) -> None:
        self._circles("`amen.rank`", self._api_job)

    def connect(self) -> None:
        self._circles("`amen.rank` on Connect", self._api_job, on_connect=True)

    def egonets(self) -> None:
        self.time_trivial_job()
        for name, plan, most in (
            ("page-page", "auto", {}),
            ("page-page", "join", {"ratio": 3}),
            ("ego-twitter", "auto", {"ratio": 2.5, "peak": 4}),
            ("ego-twitter", "join", {"ratio": 9, "shuffled": 2.5}),
        ):
            self.row_in_t(f"{name}, `{plan}`", partial(self.rank, REAL[name], plan), **most)
        self._check_agreement()

    def _check_agreement(self) -> None:
        first, second = (
            pd.read_parquet(self.folder / plan)
            .assign(focus=lambda t: [[entry["attribute"] for entry in f] for f in t["focus"]])
            .set_index("neighborhood")
            .sort_index()
            for plan in PLANS
        )
        pd.testing.assert_frame_equal(first, second, rtol=0, atol=1e-9)
        gap = (first["normality"] - second["normality"]).abs().max()
        print(f"{len(first):,} egonets: the plans differ by at most {gap:.1e}", file=sys.stderr)

    def peer(self) -> None:
        """It gets the heap that the local command takes, and few partitions."""
        for artifact in GRAPHFRAMES:
            fetch = ["mvn", "-q", "-B", "dependency:copy", f"-Dartifact=io.graphframes:{artifact}"]
            subprocess.run(
                [*fetch, f"-DoutputDirectory={self.folder}/jars"], check=True, capture_output=True
            )
        job = [*SUBMIT, "--driver-memory", "8g", "--driver-class-path", f"{self.folder}/jars/*"]
        job += ["--conf", "spark.sql.shuffle.partitions=8", HERE / "triangles_job.py"]
        self.time_trivial_job()
        for name, graph in REAL.items():
            count = partial(measure, [*job, graph / "edges.parquet", self.folder / "peer"])
            self.row_in_t(f"{name}, GraphFrames counting triangles", count)

    def hubs(self) -> None:
        """Two more nodes, each linked to the other and to half of all nodes."""
        plain, hubs = self.generated("no hub"), self.folder / "hubs"
        edges = pd.read_parquet(plain / "edges.parquet")
        nodes = pd.Series(range(edges.max().max() + 1))
        spokes = [
            pd.DataFrame({"src": hub, "dst": [-1, *nodes.sample(frac=0.5, random_state=-hub)]})
            for hub in (-1, -2)
        ]
        hubs.mkdir()
        pd.concat([edges, *spokes]).to_parquet(hubs / "edges.parquet", index=False)
        (hubs / "attributes.parquet").symlink_to(plain / "attributes.parquet")
        for plan in PLANS:
            unit = (self.rank(plain, plan).seconds, "times")
            row(f"two hubs over none, `{plan}`", self.rank(hubs, plan), unit, ratio=1.5)

    def measures(self) -> None:
        pages, file = REAL["page-page"], self.folder / "labels.csv"
        ids = pd.read_parquet(pages / "edges.parquet")["src"].drop_duplicates()
        drawn = {"neighborhood": ids.sample(100, random_state=0), "label": [1] * 20 + [0] * 80}
        pd.DataFrame(drawn).to_csv(file, index=False)
        for plan in PLANS:
            plain, every = self.rank(pages, plan), self.rank(pages, plan, "--measures=all")
            work = f"page-page, `{plan}`, "
            row(work + "`--measures all` over none", every, (plain.seconds, "times"), ratio=2)
            run = self.rank(pages, plan, f"--labels={file}")
            row(work + "`--labels` over that", run, (every.seconds, "times"), ratio=2)

    def find(self) -> None:
        twitter = REAL["ego-twitter"]
        unit = (self.rank(twitter, "auto").seconds, "times")
        run = measure([*COMMAND, "find", *tables(twitter), *self.output("groups")])
        row("ego-twitter, `find` over `rank`", run, unit, ratio=10, peak=8)

    def ten_million(self) -> None:
        """The first release is stopped once it has taken twice as long, unless told to finish."""
        graph = self.generated("10M edges")
        self.time_trivial_job()
        job = partial(self.rank, graph, "join")
        run = self.row_in_t("10 million edges, `join`", job, shuffled=8)
        code = subprocess.check_output(["git", "archive", FIRST_RELEASE, "amen_spark"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=code, cwd=self.folder, check=True)
        old = measure(
            [*COMMAND, "rank", *tables(graph), *self.output("old"), "--plan=join"],
            patience=math.inf if os.environ.get("AMEN_PATIENT") else 2.05 * run.seconds,
            PYTHONPATH=str(self.folder),
        )
        row(f"the same, commit {FIRST_RELEASE}", old, (run.seconds, "times"))

    def fifty_million(self) -> None:
        graph = self.generated("50M edges")
        self.time_trivial_job()
        self.row_in_t("50 million edges, `join`", partial(self.rank, graph, "join"))


def main() -> None:
    known = (*PARTS, "fifty_million")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(known))
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(known):
        parser.error(f"no part {unknown.pop()}")
    os.environ.pop("AMEN_SPARK_CLASS_ARCHIVE", None)
    with tempfile.TemporaryDirectory() as folder:
        heads = "Seconds | Ratio | Target | Peak GB | Shuffled MB | Stolen"
        print(f"| Work, on Spark {pyspark.__version__} | {heads} |")
        print("|---" * 7 + "|")
        benchmark = Benchmark(Path(folder))
        for part in chosen:
            getattr(benchmark, part)()
        benchmark.row_of_t()


if __name__ == "__main__":
    main()
