"""Run in a Spark of its own, which has the jars: a job's life on S3A.

Arguments: Spark's settings as JSON, then the ego-facebook tables. It leaves the result, as
Parquet, in the current folder.
"""

import json
import sys

from pyspark.sql import SparkSession

from amen_spark.cli.main import main
from amen_spark.io.publish.outputs import read_result

conf, edges, attributes, circles = sys.argv[1:]
spark = SparkSession.builder.master("local[2]").config(map=json.loads(conf)).getOrCreate()


def rank(source, output, *flags, status=0):
    tables = ["--edges", source, "--attributes", attributes, "--neighborhoods", circles]
    assert main(["rank", *tables, "--output", output, *flags]) == status


spark.read.parquet(edges).write.csv("s3a://lake/edges", header=True, compression="gzip")
rank("s3a://lake/edges", "s3a://lake/out", "--min-size", "50")
rank("s3a://lake/edges", "s3a://lake/out", status=2)
rank("s3a://lake/edges", "s3a://lake/edges", "--mode", "overwrite", status=2)
rank("s3a://lake/edges/*.gz", "s3a://lake/out", "--mode", "overwrite")
read_result(spark, "s3a://lake/out")[0].write.parquet("result")
assert spark.read.parquet("s3a://lake/out").count() == 193
