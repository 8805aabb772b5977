import json
import sys
from pathlib import Path

import boto3
import pytest

from amen_spark.cli.tuning import local_defaults
from tests.deployment.services import (
    assert_same_result,
    facebook,
    free_port,
    is_listening,
    jars_for,
    run,
    running,
    wait_for,
)

pytestmark = pytest.mark.slow

S3A = {
    "4.1": [
        "org.apache.hadoop:hadoop-aws:3.4.2",
        "software.amazon.awssdk:bundle:2.29.52",
        "software.amazon.s3.analyticsaccelerator:analyticsaccelerator-s3:1.2.1",
    ]
}
GRAPHFRAMES = {
    "3.5": [
        "io.graphframes:graphframes-spark3_2.12:0.11.0",
        "io.graphframes:graphframes-graphx-spark3_2.12:0.11.0",
    ]
}
NO_CLOUD = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}


def play(paths, conf, shared, folder):
    conf = (
        local_defaults()
        | conf
        | {
            "spark.driver.memory": "3g",
            "spark.driver.extraClassPath": ":".join(paths),
            "spark.driver.extraJavaOptions": "-XX:+UseParallelGC -XX:LoopOptsCount=5",
            "spark.sql.shuffle.partitions": "2",
            "spark.log.level": "ERROR",
        }
    )
    scenario = Path(__file__).with_name("s3a_scenario.py")
    return run(
        [sys.executable, scenario, json.dumps(conf), *facebook(shared).values()],
        folder,
        **NO_CLOUD,
    )


def test_s3a(shared, local_result, tmp_path, monkeypatch):
    paths, port = jars_for(S3A), free_port()
    endpoint = f"http://127.0.0.1:{port}"
    for name, value in NO_CLOUD.items():
        monkeypatch.setenv(name, value)
    server = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    with running(server, tmp_path / "s3.log", **NO_CLOUD):
        wait_for(lambda: is_listening(port), "the S3 server")
        client = boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1")
        client.create_bucket(Bucket="lake")
        # What a run that was killed while it wrote leaves behind.
        for left in (".lock", "/staged-dead/part-0"):
            client.put_object(Bucket="lake", Key=f".out.amen/e3b0c44298fc{left}", Body=b"dead")
        s3a = {
            "endpoint": endpoint,
            "endpoint.region": "us-east-1",
            "path.style.access": "true",
            "connection.ssl.enabled": "false",
            "access.key": "dummy",
            "secret.key": "dummy",
            "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        }
        play(paths, {f"spark.hadoop.fs.s3a.{k}": v for k, v in s3a.items()}, shared, tmp_path)
        left = client.list_objects_v2(Bucket="lake", Prefix=".out.amen/").get("Contents", [])
    assert [item["Key"] for item in left if item["Size"]] == []
    assert_same_result(tmp_path / "result", local_result)


def test_a_real_graphframe(tmp_path):
    paths = jars_for(GRAPHFRAMES)
    program = """
from graphframes import GraphFrame
from pyspark.sql import SparkSession
import amen_spark as amen, sys

conf = {"spark.driver.extraClassPath": sys.argv[1], "spark.ui.enabled": "false"}
spark = SparkSession.builder.config(map=conf).getOrCreate()
edges = spark.createDataFrame([("a", "b")], ["src", "dst"])
vertices = spark.createDataFrame([("a", "Oslo"), ("b", "Rome")], ["id", "city"])
graph = amen.AttributedGraph.from_graphframe(GraphFrame(vertices, edges))
rows = sorted((r.node, r.attribute, r.category) for r in graph.attributes.collect())
print(tuple(graph.edges.first()), rows)
"""
    done = run([sys.executable, "-c", program, ":".join(paths)], tmp_path)
    assert "('a', 'b') [('a', 'city', 'Oslo'), ('b', 'city', 'Rome')]" in done.stdout
