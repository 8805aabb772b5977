"""Stages of a run: timed, named in the Spark UI, and shown while they last."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyspark.sql import SparkSession

from amen_spark.runtime.frames import is_connect

_LOG_INTERVAL = 30.0
_TERMINAL_INTERVAL = 0.5


class Progress:
    def __init__(self, spark: SparkSession, *, quiet: bool) -> None:
        self.context = None if is_connect(spark) else spark.sparkContext
        self.quiet = quiet
        self.seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started, done = time.monotonic(), threading.Event()
        ticker = threading.Thread(target=self._tick, args=(name, started, done), daemon=True)
        if self.context:
            self.context.setJobDescription(f"amen-spark: {name}")
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
            self._show("", overwrite=True)
        elapsed = time.monotonic() - started
        self.seconds[name] = round(self.seconds.get(name, 0) + elapsed, 3)
        self._show(f"{name}: {elapsed:.1f} s", overwrite=False)

    def _tick(self, name: str, started: float, done: threading.Event) -> None:
        on_terminal = sys.stderr.isatty()
        while not done.wait(_TERMINAL_INTERVAL if on_terminal else _LOG_INTERVAL):
            text = f"{name}: {time.monotonic() - started:.0f} s so far{self._tasks()}"
            self._show(text, overwrite=on_terminal)

    def _tasks(self) -> str:
        with suppress(Exception):  # Progress must never be what fails a run.
            if self.context and not self.quiet:
                tracker = self.context.statusTracker()
                stages = [s for i in tracker.getActiveStageIds() if (s := tracker.getStageInfo(i))]
                if stages:
                    finished = sum(stage.numCompletedTasks for stage in stages)
                    return f", {finished} of {sum(s.numTasks for s in stages)} tasks of this step"
        return ""

    def _show(self, text: str, *, overwrite: bool) -> None:
        if self.quiet or (overwrite and not sys.stderr.isatty()):
            return
        print(
            f"\r\x1b[K{text}" if overwrite else text,
            end="" if overwrite else "\n",
            file=sys.stderr,
            flush=True,
        )
