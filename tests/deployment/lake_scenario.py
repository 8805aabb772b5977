"""Run in a Spark of its own, which has the jars: a nightly job's life on Delta, Iceberg or S3A.

Arguments: the kind, Spark's settings as JSON, then the ego-facebook tables. It leaves the
results, as Parquet, in the current folder.
"""

import json
import sys

from pyspark.sql import SparkSession

from amen_spark.cli.main import main
from amen_spark.io.publish.outputs import read_result
from amen_spark.io.read.inputs import InputSpec, read_inputs

kind, conf, edges, attributes, circles = sys.argv[1:]
spark = SparkSession.builder.master("local[2]").config(map=json.loads(conf)).getOrCreate()


def rank(source, output, *flags, status=0):
    tables = ["--edges", source, "--attributes", attributes, "--neighborhoods", circles]
    assert main(["rank", *tables, "--output", output, *flags]) == status


def save(reference, name):
    rows, manifest = read_result(spark, reference)
    rows.write.parquet(name)
    return manifest


whole = spark.read.parquet(edges)
if kind == "s3a":
    whole.write.csv("s3a://lake/edges", header=True, compression="gzip")
    rank("s3a://lake/edges", "s3a://lake/out", "--min-size", "50")
    rank("s3a://lake/edges", "s3a://lake/out", status=2)
    rank("s3a://lake/edges", "s3a://lake/edges", "--mode", "overwrite", status=2)
    rank("s3a://lake/edges/*.gz", "s3a://lake/out", "--mode", "overwrite")
    save("s3a://lake/out", "result")
    assert spark.read.parquet("s3a://lake/out").count() == 193
    sys.exit()

prefix = "lake.db." if kind == "iceberg" else ""
whole.writeTo(f"{prefix}edges").using(kind).create()
first = "0" if kind == "delta" else str(spark.table(f"{prefix}edges.snapshots").first().snapshot_id)
spark.sql(f"INSERT INTO {prefix}edges VALUES (-1, 0), (-2, 0)")
source, output = f"table:{prefix}edges", f"table:{prefix}scores"

folder = "warehouse/db/edges" if kind == "iceberg" else "spark-warehouse/edges"
for version, extra in ((first, 0), (None, 2)):
    for location in (source, folder):
        versions = {"edges": version} if version else {}
        spec = InputSpec(edges=location, attributes=attributes, table_version=versions)
        assert read_inputs(spark, spec).graph.edges.count() == whole.count() + extra, location

rank(source, output, "--partition", "day=1", "--output-format", kind, "--min-size", "50")
rank(
    source, output, "--partition", "day=2", "--where", "edges=src >= 0", "--measures", "conductance"
)
rank(source, output, "--partition", "day=1", "--table-version", f"edges={first}")
assert save(f"{output}/day=1", "result")["inputs"]["edges"]["version"] == first
assert save(f"{output}/day=2", "filtered")["inputs"]["edges"]["version"] not in (None, first)
assert spark.table(f"{prefix}scores").count() == 2 * 193
assert main(["compare", f"{output}/day=1", f"{output}/day=2"]) == 0
rank(source, output, "--mode", "overwrite", status=2)
rank(edges, source, "--mode", "overwrite", status=2)

unpartitioned = "by-path" if kind == "delta" else "table:lake.db.whole"
rank(edges, unpartitioned, "--output-format", kind, "--min-size", "50")
rank(edges, unpartitioned, status=2)
rank(edges, unpartitioned, "--mode", "overwrite")
assert save(unpartitioned, "replaced")["parameters"]["min_size"] is None
