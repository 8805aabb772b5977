"""Start Spark for a command. Whatever the user has set stands."""

import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from amen_spark.cli import terminal, tuning
from amen_spark.cli.java import (
    ClassArchive,
    ensure_java,
    java_objection,
    jvm_options,
    users_options,
)
from amen_spark.cli.options import Settings
from amen_spark.cli.progress import Progress
from amen_spark.cli.spark_defaults import configured_properties
from amen_spark.errors import InputError, first_line
from amen_spark.io.storage import locate
from amen_spark.runtime.frames import cores_of, is_connect, settings_of
from amen_spark.runtime.package import write_package
from amen_spark.runtime.workspace import CheckpointWorkspace, FolderWorkspace, Workspace

_JAVA_OPTIONS = "spark.driver.extraJavaOptions"


@dataclass
class Session:
    spark: SparkSession
    progress: Progress
    workspace: Workspace
    is_own_process: bool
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
        """Start local Python workers in the background, while the driver is busy planning."""

        def load_package(batches: Iterable[Any]) -> Iterator[Any]:
            import_module("amen_spark.plans.join.plan")
            yield from batches

        def start() -> None:
            with suppress(Exception):  # Whatever is wrong will show again in the real work.
                cores = self.spark.sparkContext.defaultParallelism
                self.spark.range(cores, numPartitions=cores).mapInArrow(
                    load_package, "id long"
                ).collect()

        if self.is_own_process:
            threading.Thread(target=start, daemon=True).start()

    @cached_property
    def cores(self) -> int:
        return cores_of(self.spark)

    def fit_to(self, rows: int) -> None:
        """Size the shuffles for so many rows, unless the user has."""
        if self.sizes_partitions:
            self.spark.conf.set(tuning.PARTITIONS, str(tuning.partitions_for(rows, self.cores)))


@contextmanager
def open_session(
    settings: Settings, *, is_ranking: bool = False, is_brief: bool = False
) -> Iterator[Session]:
    with ExitStack() as stack:
        if not settings["verbose"]:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore")
            _silence_query_log()
        spark, theirs = _spark(settings, stack, is_ranking, is_brief)
        is_own_process = (
            theirs is not None
            and not is_connect(spark)
            and tuning.is_one_process(str(spark.sparkContext.master))
        )
        progress = Progress(spark, quiet=bool(settings["quiet"]))
        if settings["work_dir"]:
            folder = settings["work_dir"]
            if "://" not in folder:
                storage, path = locate(spark, folder)
                folder = storage.uri(path)
            workspace: Workspace = FolderWorkspace(folder, progress.stage)
            stack.callback(_clear, spark, workspace)
        else:
            workspace = (CheckpointWorkspace if is_own_process else Workspace)(progress.stage)
        stack.enter_context(workspace)
        sizes_partitions = theirs is not None and tuning.PARTITIONS not in theirs
        session = Session(spark, progress, workspace, is_own_process, sizes_partitions)
        workspace.expect = session.fit_to
        if is_own_process:
            session.fit_to(0)
        yield session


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
) -> tuple[SparkSession, Collection[str] | None]:
    """The session, and the keys that the user has set; None if the session is not the command's."""
    master, conf = settings["master"] or os.environ.get("SPARK_REMOTE"), dict(settings["conf"])
    if (active := SparkSession.getActiveSession()) and not master:
        return active, None
    builder = SparkSession.Builder().appName("amen-spark")
    theirs = configured_properties() | conf
    if master and master.startswith("sc://"):
        spark = builder.remote(master).config(map=conf).getOrCreate()
        theirs = settings_of(spark)
        for key, value in _unset(tuning.FOR_QUERIES, theirs).items():
            with suppress(PySparkException):  # A managed server may keep a setting to itself.
                spark.conf.set(key, value)
        if not _may_set(spark, tuning.PARTITIONS):
            theirs[tuning.PARTITIONS] = ""
    elif "PYSPARK_GATEWAY_PORT" in os.environ:
        spark, theirs = _submitted(conf, settings)
    elif master is None or tuning.is_one_process(master):
        builder = builder.master(master or "local[*]")
        return _local(builder, conf, settings, stack, is_ranking, is_brief), theirs
    else:
        ensure_java()
        filled = _unset(tuning.FOR_APPLICATIONS, theirs) | conf
        spark = _launch(builder.master(master).config(map=dict(filled)), settings)
    stack.callback(spark.stop)
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        _send_package(spark, stack)
    return spark, theirs


def _unset(ours: Mapping[str, str], theirs: Collection[str]) -> dict[str, str]:
    return {key: value for key, value in ours.items() if key not in theirs}


def _may_set(spark: SparkSession, key: str) -> bool:
    """Whether this setting can be changed, tried without changing it."""
    try:
        spark.conf.set(key, str(spark.conf.get(key)))
    except PySparkException:
        return False
    return True


def _submitted(conf: dict[str, str], settings: Settings) -> tuple[SparkSession, dict[str, str]]:
    """Under spark-submit, the submitter's master and settings stand."""
    from pyspark import SparkConf, SparkContext

    SparkContext._ensure_initialized()
    version = cast(Any, SparkContext._jvm).System.getProperty("java.specification.version")
    if objection := java_objection(int(version.removeprefix("1."))):
        raise InputError(f"{objection}. Point JAVA_HOME at Java 17.")
    submitted = SparkConf()
    if settings["master"] not in (None, submitted.get("spark.master")):
        terminal.warn("--master is ignored: spark-submit has chosen the master.")
    is_alone = tuning.is_one_process(submitted.get("spark.master") or "local")
    defaults = dict(tuning.FOR_ONE_PROCESS if is_alone else tuning.FOR_APPLICATIONS)
    folder = os.environ.get("SPARK_CONF_DIR") or f"{os.environ.get('SPARK_HOME')}/conf"
    has_logging = "log4j" in (submitted.get("spark.driver.extraJavaOptions") or "")
    if not (settings["verbose"] or has_logging or any(Path(folder).glob("log4j2.properties"))):
        defaults["spark.log.level"] = "ERROR"
    theirs = dict(submitted.getAll())
    spark = SparkSession.Builder().config(map=dict(_unset(defaults | conf, theirs))).getOrCreate()
    return spark, conf | theirs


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
    options = [*jvm_options(given, is_brief=is_brief), *archive.options, extra]
    ours = _unset(tuning.local_defaults(), theirs)
    spark = _launch(
        builder.config(map={**ours, **conf, _JAVA_OPTIONS: " ".join(options)}), settings
    )
    jvm = spark.sparkContext._gateway.proc  # type: ignore[union-attr]
    stack.push(lambda failure, *_: archive.finish(jvm, keep=failure is None))
    stack.callback(spark.stop)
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
