"""Classic Spark: this process is the driver's Python, and has its JVM."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pyspark import inheritable_thread_target
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from amen_spark.engines.engine import Engine, Hadoop, Returned
from amen_spark.engines.submitted import files_named_in
from amen_spark.engines.tuning import is_one_process

if TYPE_CHECKING:
    import pyarrow as pa

_DESCRIPTION = "spark.job.description"


class ClassicEngine(Engine):
    name = "Spark"
    sees_our_files = True

    def __init__(self, spark: SparkSession) -> None:
        super().__init__(spark)
        self._context = spark.sparkContext
        self.is_one_process = is_one_process(str(self._context.master))

    def settings(self) -> dict[str, str]:
        return dict(self._context.getConf().getAll())

    def hadoop(self) -> Hadoop:
        return Hadoop(self.spark._jvm, self.spark._jsparkSession.sessionState().newHadoopConf())

    def shipped_files(self) -> dict[str, str]:
        return files_named_in(self.settings())

    def _cores_now(self) -> int:
        return self._context.defaultParallelism

    def for_another_thread(self, work: Callable[[], Returned]) -> Callable[[], Returned]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return inheritable_thread_target(work)

    @contextmanager
    def describing_jobs(self, description: str) -> Iterator[None]:
        before = self._context.getLocalProperty(_DESCRIPTION)
        self._context.setLocalProperty(_DESCRIPTION, description)
        try:
            yield
        finally:
            if self._context._jsc:  # None once Spark has stopped.
                self._context.setLocalProperty(_DESCRIPTION, before)  # type: ignore[arg-type]

    def running_tasks(self) -> tuple[int, int] | None:
        tracker = self._context.statusTracker()
        stages = [s for i in tracker.getActiveStageIds() if (s := tracker.getStageInfo(i))]
        if not stages:
            return None
        return sum(s.numCompletedTasks for s in stages), sum(s.numTasks for s in stages)

    def add_file(self, path: str) -> None:
        if not any(name.endswith(os.path.basename(path)) for name in self._context.listFiles):
            self._context.addFile(path)

    def add_package(self, path: str) -> None:
        self._context.addPyFile(path)

    def without_plan(self, frame: DataFrame) -> DataFrame:
        """Spark has no public call for this, and some platforms hide the private one."""
        try:
            session, scan = self.spark._jsparkSession, frame.select("*")._jdf
            leaf_of = session.internalCreateDataFrame
            # Tried on no rows first, so that a real failure below is not swallowed.
            leaf_of(session.emptyDataFrame().queryExecution().toRdd(), scan.schema(), False)
        except Exception:
            return frame
        return DataFrame(leaf_of(scan.queryExecution().toRdd(), scan.schema(), False), self.spark)

    def _from_pandas(self, rows: Any, schema: StructType) -> DataFrame:
        return self.spark._create_from_pandas_with_arrow(rows, schema, "UTC")

    def _collect_arrow(self, frame: DataFrame) -> pa.Table:
        import pyarrow as pa
        from pyspark.sql.pandas.types import to_arrow_schema

        if batches := frame._collect_as_arrow():  # type: ignore[operator]
            return pa.Table.from_batches(batches)
        return to_arrow_schema(frame.schema).empty_table()
