"""A result as a Delta, Iceberg or plain catalog table."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from operator import and_

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.frames import column
from amen_spark.io.lake import VersionedTable, name_parts, quoted, sql_name, sql_text, table_details
from amen_spark.io.publish.folder import FolderOutput, check_apart
from amen_spark.io.publish.manifest import Manifest, dumps, loads
from amen_spark.io.publish.target import Target
from amen_spark.io.read.tables import lake_format
from amen_spark.io.storage import locate

_ICEBERG_KEY = "amen.manifest"
_OUR_COLUMNS = {
    "ranking": {"neighborhood", "rank", "normality", "status", "focus"},
    "comparison": {"neighborhood", "change", "old_rank"},
    "evaluation": {"measure", "average_precision"},
}


class VersionedOutput:
    """The table's own commit is the publish, and carries the manifest."""

    def __init__(self, table: VersionedTable, target: Target) -> None:
        self.table, self.target, self.spark = table, target, table.spark

    @contextmanager
    def reserved(self, inputs: list[str]) -> Iterator[None]:
        target = self.target
        if self.table.name is None:
            storage, path = locate(self.spark, target.location)
            check_apart(storage.show(path), inputs, self.spark)
        if self._exists():
            columns = set(self.table.read().columns)
            if not _OUR_COLUMNS[target.kind] <= columns:
                raise target.other_kind()
            written = next((list(m["partition"]) for m in self._manifests()), None)
            if (
                written not in (None, list(target.partition))
                or not set(target.partition) <= columns
            ):
                keys = ", ".join(written or ["nothing"])
                raise InputError(
                    f"{target.location} is partitioned by {keys}. Give --partition to match, or "
                    "choose another table."
                )
            if not target.may_replace and not self._rows().isEmpty():
                raise target.already_there()
        yield

    def _exists(self) -> bool:
        if self.table.name:
            return self.spark.catalog.tableExists(self.table.sql)
        storage, path = locate(self.spark, self.target.location)
        entry = storage.stat(path)
        if entry and lake_format(storage, entry) == self.table.provider:
            return any(e.name.endswith(".json") for e in storage.children(f"{path}/_delta_log"))
        if entry and (not entry.is_folder or storage.children(path)):
            raise InputError(
                f"{self.target.location} holds files that are not a Delta table. Choose an empty "
                "or new folder."
            )
        return False

    def _in_partition(self) -> Column:
        matches = (column(key) == value for key, value in self.target.partition.items())
        return reduce(and_, matches, F.lit(True))

    def _rows(self, version: str | None = None) -> DataFrame:
        return self.table.read(version).where(self._in_partition())

    def publish(self, frame: DataFrame, describe: Callable[[], Manifest]) -> None:
        partition = self.target.partition
        manifest = dumps(describe() | {"format": self.table.provider, "columns": frame.columns})
        frame = frame.withColumns({key: F.lit(value) for key, value in partition.items()})
        exists = self._exists()
        if exists and partition:
            frame = self._aligned(frame)
        if self.table.name is None:
            self._write_delta_folder(frame, manifest)
            return
        option = (
            "userMetadata"
            if self.table.provider == "delta"
            else f"snapshot-property.{_ICEBERG_KEY}"
        )
        writer = frame.writeTo(self.table.sql).option(option, manifest)
        if exists and partition:
            writer.overwrite(self._in_partition())
        elif exists:
            writer.using(self.table.provider).replace()
        else:
            writer = writer.partitionedBy(*map(column, partition)) if partition else writer
            writer.using(self.table.provider).create()

    def _write_delta_folder(self, frame: DataFrame, manifest: str) -> None:
        partition = self.target.partition
        delta = frame.write.format("delta").mode("overwrite").option("userMetadata", manifest)
        if partition:
            # The target allows no quote in a partition's name or value.
            condition = " AND ".join(f"`{key}` = '{value}'" for key, value in partition.items())
            delta = delta.partitionBy(*partition).option("replaceWhere", condition)
        else:
            delta = delta.option("overwriteSchema", True)
        delta.save(self.table.uri)

    def _aligned(self, frame: DataFrame) -> DataFrame:
        """Partitions share one schema, though runs may ask for different measures."""
        stored = self.table.read().schema
        new = [f for f in frame.schema if f.name not in stored.names]
        if new:
            columns = ", ".join(f"{quoted(f.name)} {f.dataType.simpleString()}" for f in new)
            self.spark.sql(f"ALTER TABLE {self.table.sql} ADD COLUMNS ({columns})")
        lacking = {
            f.name: F.lit(None).cast(f.dataType) for f in stored if f.name not in frame.columns
        }
        return frame.withColumns(lacking).select(*stored.names, *(f.name for f in new))

    def _manifests(self) -> Iterator[Manifest]:
        """Newest first, each with the version that it was committed in."""
        if self.table.provider == "delta":
            history = self.spark.sql(f"DESCRIBE HISTORY {self.table.sql}")
            commits = history.orderBy(F.desc("version")).select("version", "userMetadata")
        else:
            history = self.table.iceberg_metadata("history").select(
                "snapshot_id", "made_current_at"
            )
            snapshots = self.table.iceberg_metadata("snapshots").join(history, "snapshot_id")
            commits = snapshots.orderBy(F.desc("made_current_at")).select(
                "snapshot_id", F.col("summary")[_ICEBERG_KEY]
            )
        for version, text in commits.collect():
            if manifest := loads(text, self.target.location):
                yield manifest | {"table_version": str(version)}

    def read(self, version: str | None = None) -> tuple[DataFrame, Manifest]:
        partition = self.target.partition
        if not self._exists():
            raise InputError(f"{self.target.location}: no such table. Check its name.")
        manifests = list(self._manifests())
        if not partition and manifests and manifests[0]["partition"]:
            example = "/".join(f"{k}={v}" for k, v in manifests[0]["partition"].items())
            raise InputError(f"Name the partition, as in {self.target.location}/{example}.")
        wanted = (m for m in manifests if m["partition"] == partition)
        # History expires, and the rows must stay readable after their manifest has gone.
        manifest = next((m for m in wanted if version in (None, m["table_version"])), {})
        rows = self._rows(version).drop(*partition)
        if not manifest and rows.isEmpty():
            raise InputError(f"{self.target.location}{self.target.subfolder}: no result here.")
        return rows.select(*manifest.get("columns", rows.columns)), manifest


class CatalogOutput:
    """A Parquet folder published as any other, with an external table over it.

    Spark's own overwrite of such a table deletes the old files first.
    """

    def __init__(self, spark: SparkSession, name: str, target: Target) -> None:
        self.spark, self.name, self.sql = spark, name, sql_name(name)
        self.details = table_details(spark, name)
        *namespace, table = name_parts(name)
        if self.details is not None:
            location = self.details.get("Location")
            if not location or self.details.get("Type") != "EXTERNAL":
                raise target.other_kind()
        else:
            database = ".".join(map(quoted, namespace or [spark.catalog.currentDatabase()]))
            if not spark.catalog.databaseExists(database):
                raise InputError(f"{target.location}: no database {database}. Create it first.")
            location = f"{spark.catalog.getDatabase(database).locationUri}/{table.lower()}"
        self.folder = FolderOutput(spark, replace(target, location=location))

    @contextmanager
    def reserved(self, inputs: list[str]) -> Iterator[None]:
        with self.folder.reserved(inputs):
            yield

    def publish(self, frame: DataFrame, describe: Callable[[], Manifest]) -> None:
        self.folder.publish(frame, describe)
        spark, keys = self.spark, list(self.folder.target.partition)
        types = {field.name: field.dataType.simpleString() for field in frame.schema}
        if self.details is not None:
            stored = {n: t for n, t in spark.read.table(self.sql).dtypes if n not in keys}
            types = stored | types if keys else types
            if types != stored:
                spark.sql(f"DROP TABLE {self.sql}")  # External: no file is touched.
        columns = ", ".join(
            f"{quoted(n)} {t}" for n, t in (types | dict.fromkeys(keys, "string")).items()
        )
        partitioned = f"PARTITIONED BY ({', '.join(map(quoted, keys))})" if keys else ""
        location = sql_text(self.folder.storage.uri(self.folder.root))
        spark.sql(
            f"CREATE TABLE IF NOT EXISTS {self.sql} ({columns}) USING parquet {partitioned} "
            f"LOCATION {location}"
        )
        if keys:
            spark.catalog.recoverPartitions(self.sql)
        spark.catalog.refreshTable(self.sql)

    def read(self) -> tuple[DataFrame, Manifest]:
        return self.folder.read()
