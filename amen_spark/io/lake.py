"""Catalog, Delta and Iceberg tables: their names, providers and versions."""

import re
from dataclasses import dataclass

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from amen_spark.errors import InputError

TABLE_PREFIX = "table:"
VERSIONED = ("delta", "iceberg")
_NAME_PART = r"`(?:[^`]|``)+`|[^.`]+"


def quoted(part: str) -> str:
    return "`" + part.replace("`", "``") + "`"


def sql_text(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def name_parts(name: str) -> list[str]:
    if not re.fullmatch(rf"(?:{_NAME_PART})(?:\.(?:{_NAME_PART}))*", name):
        raise InputError(f"{name!r} is not a table name. Write table:CATALOG.DATABASE.TABLE.")
    parts = re.findall(_NAME_PART, name)
    return [part[1:-1].replace("``", "`") if part[0] == "`" else part for part in parts]


def sql_name(name: str) -> str:
    return ".".join(map(quoted, name_parts(name)))


def table_details(spark: SparkSession, name: str) -> dict[str, str] | None:
    """What the catalog says of a table (``Provider``, ``Location``, ...), if it exists."""
    if not spark.catalog.tableExists(sql_name(name)):
        return None
    rows = spark.sql(f"DESCRIBE TABLE EXTENDED {sql_name(name)}").collect()
    return {row[0]: row[1] for row in rows}


@dataclass(frozen=True)
class VersionedTable:
    """A Delta or Iceberg table, by ``name`` in a catalog or else at ``uri``."""

    spark: SparkSession
    provider: str
    name: str | None = None
    uri: str = ""

    @property
    def sql(self) -> str:
        return sql_name(self.name) if self.name else f"{self.provider}.{quoted(self.uri)}"

    def read(self, version: str | None = None) -> DataFrame:
        if self.name:
            # Spark 3.5 would silently ignore the reader's option on an Iceberg table.
            as_of = "" if version is None else f" VERSION AS OF {sql_text(version)}"
            return self.spark.sql(f"SELECT * FROM {self.sql}{as_of}")
        reader = self.spark.read.format(self.provider)
        return (reader if version is None else reader.option("versionAsOf", version)).load(self.uri)

    def current_version(self) -> str | None:
        if self.provider == "delta":
            return str(self.spark.sql(f"DESCRIBE HISTORY {self.sql} LIMIT 1").head(1)[0]["version"])
        main = self.iceberg_metadata("refs").where(F.col("name") == "main").head(1)
        return str(main[0]["snapshot_id"]) if main else None

    def iceberg_metadata(self, kind: str) -> DataFrame:
        if self.name:
            return self.spark.read.table(f"{self.sql}.{kind}")
        return self.spark.read.format("iceberg").load(f"{self.uri}#{kind}")
