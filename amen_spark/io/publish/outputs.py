"""Pick the kind of output for a location, to write a result or to read one back."""

import re

from pyspark.sql import DataFrame, SparkSession

from amen_spark.errors import InputError
from amen_spark.io.lake import TABLE_PREFIX, VERSIONED, VersionedTable, name_parts, table_details
from amen_spark.io.publish.folder import FolderOutput
from amen_spark.io.publish.manifest import Manifest
from amen_spark.io.publish.tables import CatalogOutput, VersionedOutput
from amen_spark.io.publish.target import Output, Target
from amen_spark.io.read.tables import lake_format
from amen_spark.io.storage import locate


def open_output(spark: SparkSession, target: Target) -> Output:
    if target.location.startswith(TABLE_PREFIX):
        return _table_output(spark, target)
    if target.format == "iceberg":
        raise InputError("An Iceberg table needs a catalog. Give --output table:CATALOG.DB.NAME.")
    storage, path = locate(spark, target.location)
    entry = storage.stat(path)
    if (target.format or (entry and lake_format(storage, entry))) == "delta":
        return VersionedOutput(VersionedTable(spark, "delta", uri=storage.uri(path)), target)
    return FolderOutput(spark, target)


def _table_output(spark: SparkSession, target: Target) -> Output:
    name = target.location.removeprefix(TABLE_PREFIX)
    stored = (table_details(spark, name) or {}).get("Provider", "").lower()
    if stored and target.format not in (None, stored):
        raise InputError(f"{target.location} is a {stored} table. Leave --output-format out.")
    catalog = spark.conf.get(f"spark.sql.catalog.{name_parts(name)[0]}", None) or ""
    provider = stored or target.format or ("iceberg" if "iceberg" in catalog else "parquet")
    if provider in VERSIONED:
        return VersionedOutput(VersionedTable(spark, provider, name), target)
    if provider != "parquet":
        raise InputError(f"{target.location}: a table's format is parquet, delta or iceberg.")
    return CatalogOutput(spark, name, target)


def read_result(spark: SparkSession, reference: str) -> tuple[DataFrame, Manifest]:
    """A stored result, named as ``LOCATION[/KEY=VALUE...][@VERSION]``."""
    parts = re.fullmatch(r"(.*?)((?:/[A-Za-z]\w*=[\w.-]+)*)/?(?:@(\d+))?", reference, re.S)
    assert parts
    partition = dict(part.split("=") for part in parts[2].split("/")[1:])
    output = open_output(spark, Target(parts[1], partition=partition))
    if isinstance(output, VersionedOutput):
        return output.read(parts[3])
    if parts[3]:
        output = FolderOutput(spark, Target(reference))
    return output.read()


def read_ranking(spark: SparkSession, reference: str) -> tuple[DataFrame, Manifest]:
    rows, manifest = read_result(spark, reference)
    if not {"normality", "focus"} <= set(rows.columns):
        raise InputError(f"{reference} is not a ranking. Name a result of amen-spark rank.")
    return rows, manifest
