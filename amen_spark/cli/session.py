"""Start Spark for a command: tuned when it is local and ours, and as it is otherwise."""

import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from pyspark.sql import SparkSession

from amen_spark.cli import terminal
from amen_spark.cli.java import ClassArchive, ensure_java, java_objection, tuning, users_options
from amen_spark.cli.options import Settings
from amen_spark.cli.progress import Progress
from amen_spark.cli.spark_defaults import configured_properties
from amen_spark.errors import InputError, first_line
from amen_spark.graph.counts import Counts
from amen_spark.io.storage import locate
from amen_spark.runtime.frames import is_connect
from amen_spark.runtime.machine import GIB, total_memory
from amen_spark.runtime.package import write_package
from amen_spark.runtime.workspace import CheckpointWorkspace, FolderWorkspace, Workspace

_PARTITIONS = "spark.sql.shuffle.partitions"
_JAVA_OPTIONS = "spark.driver.extraJavaOptions"
_ROWS_PER_PARTITION = 1_000_000


def local_defaults() -> dict[str, str]:
    heap = min(max(GIB, total_memory() // 3), 31 * GIB)
    return {
        "spark.driver.memory": f"{heap // 2**20}m",
        "spark.driver.maxResultSize": "0",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.ui.explainMode": "simple",
        "spark.sql.constraintPropagation.enabled": "false",
        "spark.sql.execution.arrow.pyspark.enabled": "true",
        "spark.sql.execution.arrow.localRelationThreshold": "0",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        # Sizes are known once a shuffle has run, and only guessed before.
        "spark.sql.autoBroadcastJoinThreshold": "-1",
        "spark.sql.adaptive.autoBroadcastJoinThreshold": "8m",
        # Partitions grow when their arrays are exploded, and small hash tables stay in the cache.
        "spark.sql.adaptive.advisoryPartitionSizeInBytes": "8m",
        "spark.sql.codegen.aggregate.map.twolevel.enabled": "false",
        "spark.sql.codegen.cache.maxEntries": "1000",
        "spark.sql.objectHashAggregate.sortBased.fallbackThreshold": "65536",
        "spark.shuffle.checksum.enabled": "false",
        "spark.shuffle.file.buffer": "128k",
        "spark.sql.artifact.isolation.enabled": "false",
        "spark.sql.adaptive.maxShuffledHashJoinLocalMapThreshold": "64m",
    }


@dataclass
class Session:
    spark: SparkSession
    progress: Progress
    workspace: Workspace
    sizes_partitions: bool

    def work_for(self, output: str) -> None:
        """Name the work folder after an output that this run has locked.

        The next run on that output then clears what a killed run left.
        """
        if isinstance(self.workspace, FolderWorkspace):
            parent = self.workspace.folder.rpartition("/")[0]
            self.workspace.folder = f"{parent}/amen-{sha256(output.encode()).hexdigest()[:32]}"
        _clear(self.spark, self.workspace)

    def warm_workers(self) -> None:
        """Start local Python workers in the background, while the driver is busy planning joins."""

        def load_package(batches: Iterable[Any]) -> Iterator[Any]:
            import_module("amen_spark")
            yield from batches

        def start() -> None:
            with suppress(Exception):  # Whatever is wrong will show again in the real work.
                cores = self.spark.sparkContext.defaultParallelism
                self.spark.range(cores, numPartitions=cores).mapInArrow(
                    load_package, "id long"
                ).collect()

        if self.sizes_partitions:
            threading.Thread(target=start, daemon=True).start()

    def fit_to(self, counts: Counts) -> None:
        """Enough partitions that each fits in memory, and no more: each costs time."""
        if self.sizes_partitions:
            cores = self.spark.sparkContext.defaultParallelism
            rows = counts.neighbor_values + 10 * max(counts.edges, counts.memberships)
            self.spark.conf.set(
                _PARTITIONS, str(cores * (1 + rows // _ROWS_PER_PARTITION // cores))
            )


@contextmanager
def open_session(
    settings: Settings, *, is_ranking: bool = False, is_brief: bool = False
) -> Iterator[Session]:
    with ExitStack() as stack:
        if not settings["verbose"]:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore")
            _silence_query_log()
        spark, is_tuned = _spark(settings, stack, is_ranking, is_brief)
        progress = Progress(spark, quiet=bool(settings["quiet"]))
        if settings["work_dir"]:
            folder = settings["work_dir"]
            if "://" not in folder:
                storage, path = locate(spark, folder)
                folder = storage.uri(path)
            workspace: Workspace = FolderWorkspace(folder, progress.stage)
            stack.callback(_clear, spark, workspace)
        else:
            workspace = (CheckpointWorkspace if is_tuned else Workspace)(progress.stage)
        stack.enter_context(workspace)
        sizes_partitions = (
            is_tuned and _PARTITIONS not in configured_properties() | settings["conf"]
        )
        yield Session(spark, progress, workspace, sizes_partitions)


def _clear(spark: SparkSession, workspace: Workspace) -> None:
    if isinstance(workspace, FolderWorkspace):
        # Under Spark Connect the folder may be out of this client's reach.
        with suppress(InputError, OSError):
            storage, path = locate(spark, workspace.folder)
            storage.delete(path)


def _silence_query_log() -> None:
    """Spark 4 logs a page of JSON beside every error that it raises."""
    with suppress(ImportError):
        from pyspark.logger import PySparkLogger

        for name in ("DataFrameQueryContextLogger", "SQLQueryContextLogger"):
            PySparkLogger.getLogger(name).disabled = True


def _spark(
    settings: Settings, stack: ExitStack, is_ranking: bool, is_brief: bool
) -> tuple[SparkSession, bool]:
    """The session, and whether it is a local one with our settings."""
    master, conf = settings["master"] or os.environ.get("SPARK_REMOTE"), dict(settings["conf"])
    if (active := SparkSession.getActiveSession()) and not master:
        return active, False
    builder = SparkSession.Builder().appName("amen-spark")
    if master and master.startswith("sc://"):
        spark = builder.remote(master).config(map=conf).getOrCreate()
    elif "PYSPARK_GATEWAY_PORT" in os.environ:
        spark = _submitted(conf, settings)
    elif master is None or (master.startswith("local") and "cluster" not in master):
        builder = builder.master(master or "local[*]")
        return _local(builder, conf, settings, stack, is_ranking, is_brief), True
    else:
        ensure_java()
        conf = {"spark.ui.showConsoleProgress": "false"} | conf
        spark = _launch(builder.master(master).config(map=conf), settings)
    stack.callback(spark.stop)
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        _send_package(spark, stack)
    return spark, False


def _submitted(conf: dict[str, str], settings: Settings) -> SparkSession:
    """Under spark-submit, the submitter's master and settings stand."""
    from pyspark import SparkConf, SparkContext

    SparkContext._ensure_initialized()
    version = cast(Any, SparkContext._jvm).System.getProperty("java.specification.version")
    if objection := java_objection(int(version.removeprefix("1."))):
        raise InputError(f"{objection}. Point JAVA_HOME at Java 17.")
    submitted = SparkConf()
    if settings["master"] not in (None, submitted.get("spark.master")):
        terminal.warn("--master is ignored: spark-submit has chosen the master.")
    defaults = {"spark.ui.showConsoleProgress": "false"}
    folder = os.environ.get("SPARK_CONF_DIR") or f"{os.environ.get('SPARK_HOME')}/conf"
    has_logging = "log4j" in (submitted.get("spark.driver.extraJavaOptions") or "")
    if not (settings["verbose"] or has_logging or any(Path(folder).glob("log4j2.properties"))):
        defaults["spark.log.level"] = "ERROR"
    unset = {k: v for k, v in (defaults | conf).items() if not submitted.contains(k)}
    return SparkSession.Builder().config(map=dict(unset)).getOrCreate()


def _local(
    builder: SparkSession.Builder,
    conf: dict[str, str],
    settings: Settings,
    stack: ExitStack,
    is_ranking: bool,
    is_brief: bool,
) -> SparkSession:
    java = ensure_java()
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    # What the user has set anywhere stands; Spark itself reads their defaults.
    theirs = configured_properties() | conf
    extra = theirs.get(_JAVA_OPTIONS, "")
    given = users_options(extra, theirs.get("spark.driver.defaultJavaOptions", ""))
    archive = ClassArchive(java, given, may_record=is_ranking)
    options = [*tuning(given, is_brief=is_brief), *archive.options, extra]
    ours = {key: value for key, value in local_defaults().items() if key not in theirs}
    spark = _launch(
        builder.config(map={**ours, **conf, _JAVA_OPTIONS: " ".join(options)}), settings
    )
    jvm = spark.sparkContext._gateway.proc  # type: ignore[union-attr]
    stack.push(lambda failure, *_: archive.finish(jvm, keep=failure is None))
    stack.callback(spark.stop)
    if _PARTITIONS not in theirs:
        spark.conf.set(_PARTITIONS, str(spark.sparkContext.defaultParallelism))
    return spark


def _launch(builder: SparkSession.Builder, settings: Settings) -> SparkSession:
    """The JVM inherits stdout and stderr as it starts, so they point elsewhere for that moment."""
    if settings["verbose"]:
        return builder.getOrCreate()
    with tempfile.TemporaryFile() as log:
        saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
        try:
            for descriptor in saved:
                os.dup2(log.fileno(), descriptor)
            return builder.getOrCreate()
        except Exception as error:
            log.seek(0)
            lines = log.read().decode(errors="replace").splitlines()
            reasons = [ln for ln in lines if "Error" in ln or "Exception" in ln or "Invalid" in ln]
            raise InputError(
                f"Spark did not start: {reasons[0][:300] if reasons else first_line(error)}. Check "
                "--master, --conf and JAVA_TOOL_OPTIONS; --verbose shows the log."
            ) from error
        finally:
            for descriptor, original in saved.items():
                os.dup2(original, descriptor)
                os.close(original)


def _send_package(spark: SparkSession, stack: ExitStack) -> None:
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    archive = write_package(Path(folder) / "amen_spark.zip")
    if is_connect(spark):
        spark.addArtifacts(str(archive), pyfile=True)
    else:
        spark.sparkContext.addPyFile(str(archive))
