"""api_job.py FOLDER PLAN OUTPUT: rank a folder's circles on a session with no settings."""

import os
import sys

from pyspark.sql import SparkSession

import amen_spark as amen

folder, plan, output = sys.argv[1:]
builder = SparkSession.builder
spark = (builder if "SPARK_REMOTE" in os.environ else builder.master("local[2]")).getOrCreate()
edges, attributes, circles = (
    spark.read.parquet(f"{folder}/{name}.parquet") for name in ("edges", "attributes", "circles")
)
ranking = amen.rank(amen.AttributedGraph(edges, attributes), circles, plan=plan)
ranking.write.mode("overwrite").parquet(output)
