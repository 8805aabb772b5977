"""triangles_job.py EDGES OUTPUT: the peer, GraphFrames counting each node's triangles."""

import sys

from graphframes import GraphFrame
from pyspark import StorageLevel
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

spark = SparkSession.builder.getOrCreate()
edges = spark.read.parquet(sys.argv[1])
vertices = edges.select(F.explode(F.array("src", "dst")).alias("id")).distinct()
counts = GraphFrame(vertices, edges).triangleCount(StorageLevel.MEMORY_AND_DISK)
counts.write.mode("overwrite").parquet(sys.argv[2])
