"""Parquet and ORC files."""

from pyspark.sql import SparkSession

from amen_spark.io.read.listing import Listing
from amen_spark.io.read.options import Table
from amen_spark.io.read.partitions import partition_columns
from amen_spark.io.scanning import file_and_block


def read_columnar(spark: SparkSession, listing: Listing, file_format: str, source: str) -> Table:
    reader, paths = listing.scan(spark, listing.entries)
    # Without merging, a column that only some files have is dropped or null unnoticed.
    reader = reader.format(file_format).option("mergeSchema", len(listing.files) > 1)
    frame = reader.load(paths)
    file, _ = file_and_block(spark, file_format)
    if partitions := partition_columns(listing, file, frame.columns, typed=True):
        frame = frame.select("*", *partitions)
    return Table(frame, source, "Parquet" if file_format == "parquet" else "ORC")
