"""Run one command, and measure its time, its memory and what Spark shuffled."""

import csv
import os
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: int
    shuffle_bytes: int


def measure(command: list[str]) -> Measurement:
    """Memory is the peak, over the whole process tree, of the proportional set size."""
    with tempfile.TemporaryDirectory() as metrics, tempfile.TemporaryFile("w+") as log:
        # Counters written once, as Spark stops. An event log would slow every query.
        sink = {
            "class": "org.apache.spark.metrics.sink.CsvSink",
            "directory": metrics,
            "period": 1,
            "unit": "days",
        }
        flags = " ".join(f"--conf spark.metrics.conf.*.sink.csv.{k}={v}" for k, v in sink.items())
        environment = os.environ | {
            "PYSPARK_SUBMIT_ARGS": f"{flags} pyspark-shell",
            "SPARK_LOCAL_IP": "127.0.0.1",
        }
        started, peak, tree = time.monotonic(), 0, set()
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT, env=environment)
        while not _has_ended(process, 1.0):
            with suppress(psutil.Error):
                alive = [process, *process.children(recursive=True)]
                tree.update(alive)
                peak = max(peak, sum(map(_memory, alive)))
        seconds = time.monotonic() - started
        psutil.wait_procs(list(tree - {process}), timeout=60)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{' '.join(command)} failed:\n{log.read()[-3000:]}")
        return Measurement(seconds, peak, _shuffled(Path(metrics)))


def _has_ended(process: psutil.Popen, seconds: float) -> bool:
    try:
        process.wait(seconds)
    except psutil.TimeoutExpired:
        return False
    return True


def _memory(process: psutil.Process) -> int:
    # The JVM shares nothing, and walking its pages for the proportional size would slow it.
    if process.name() == "java":
        return process.memory_info().rss
    full = process.memory_full_info()
    return getattr(full, "pss", full.rss)


def _shuffled(folder: Path) -> int:
    (path,) = folder.glob("*.executor.shuffleBytesWritten.csv")
    with path.open() as readings:
        return max(int(reading["count"]) for reading in csv.DictReader(readings))
