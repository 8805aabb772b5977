import os
import sys
from contextlib import contextmanager, nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest
from pyspark.sql import SparkSession

from amen_spark.cli.main import main
from amen_spark.engines import tuning
from amen_spark.engines.java import ensure_java
from amen_spark.engines.sessions import engine_of
from amen_spark.errors import InputError, NeedsSparkError
from tests import jars

ROOT = Path(__file__).parents[1]
# Modules of many small runs, which take Spark ten times as long. It runs them under --all.
SLOW_ON_SPARK = {
    *("cases", "fraud_cases", "labels", "cells", "graph_formats", "whole_graphs", "round_trips"),
    *("node_tables", "flows", "leaks", "findings", "reasons", "survey", "previous", "page"),
    *("evaluate", "commands", "kernel", "risk", "explain"),
    *("shared_items", "notebook", "api"),
}
# A third of a small query's time goes into generating its code, which --all does as users' runs do.
GENERATED = {"spark.sql.codegen.wholeStage": "true", "spark.sql.codegen.factoryMode": "FALLBACK"}
INTERPRETED = dict(zip(GENERATED, ("false", "NO_CODEGEN"), strict=True))
NO_CLOUD = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the tests marked slow")
    parser.addoption("--engine", choices=("spark", "sail"), default="spark", help="what runs them")
    parser.addoption("--beside-sail", action="store_true", help="leave SLOW_ON_SPARK to Sail")


def runs_on_sail(item):
    uses = set(item.fixturenames)
    is_remote = "hdfs" in item.name or "s3" in item.name or "hdfs" in uses
    needs_spark = uses & {"lake", "on_both"} or is_remote or item.get_closest_marker("spark_only")
    return "spark" in uses and not needs_spark


def pytest_collection_modifyitems(config, items):
    def is_wanted(item):
        if config.getoption("--engine") == "sail" and not runs_on_sail(item):
            return False
        is_left = item.path.stem.removeprefix("test_") in SLOW_ON_SPARK and runs_on_sail(item)
        is_slow = item.get_closest_marker("slow") or (is_left and config.getoption("--beside-sail"))
        return config.getoption("--all") or not is_slow

    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)


@pytest.fixture(scope="session", autouse=True)
def _environment():
    ensure_java()
    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"} | NO_CLOUD


@pytest.fixture(scope="session")
def warehouse(tmp_path_factory):
    return tmp_path_factory.mktemp("warehouse")


@pytest.fixture(scope="session")
def spark(warehouse, request):
    if request.config.getoption("--engine") == "sail":
        from amen_spark.engines.sail.session import SailSession

        spark = SailSession()
        yield spark
        spark.stop()
        return
    conf = tuning.local_defaults() | {
        "spark.driver.memory": "4g",
        # Tests are many small queries, which spend their time in planning and compiling.
        "spark.driver.extraJavaOptions": "-XX:+UseSerialGC -XX:TieredStopAtLevel=1 "
        "-XX:ReservedCodeCacheSize=400m",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.adaptive.enabled": "false",
        "spark.sql.codegen.cache.maxEntries": "5000",
        "spark.sql.warehouse.dir": str(warehouse),
        "spark.log.level": "OFF",
    }
    conf |= GENERATED if request.config.getoption("--all") else INTERPRETED
    if not jars.obstacle(jars.LAKE):
        conf |= jars.lake_settings(warehouse)
    if request.config.getoption("--all") and not jars.obstacle(jars.S3A):
        paths = [conf.get("spark.driver.extraClassPath"), *jars.fetched(jars.S3A)]
        conf["spark.driver.extraClassPath"] = ":".join(filter(None, paths))
    spark = SparkSession.builder.master("local[2]").config(map=conf).getOrCreate()
    yield spark
    spark.stop()


@pytest.fixture
def generated_code(spark, request):
    """For tests that hold Spark to an answer from elsewhere, also in the quick run."""
    with settings(spark, GENERATED) if request.config.option.engine == "spark" else nullcontext():
        yield


@pytest.fixture(scope="session")
def _sail(spark):
    pytest.importorskip("pysail")
    from amen_spark.engines.sail.session import SailSession

    sail = SailSession()
    sail.deactivate()
    yield sail
    sail.stop()


@pytest.fixture
def on_both(spark, _sail, generated_code):
    """What a function of a session gives on Spark, and on Sail. A refusal counts as an answer."""

    def answer(work, session):
        try:
            return work(session)
        except NeedsSparkError:
            raise
        except InputError as error:
            return str(error)

    def run(work):
        reference = answer(work, spark)
        _sail.activate()
        try:
            return reference, answer(work, _sail)
        except NeedsSparkError:
            return reference, None
        finally:
            _sail.deactivate()

    return run


def jars_for(by_line):
    """CI must have them, and so fails where others skip."""
    if obstacle := jars.obstacle(by_line):
        (pytest.fail if os.environ.get("AMEN_REQUIRE_LAKE") else pytest.skip)(obstacle)
    return jars.fetched(by_line)


@pytest.fixture(scope="session")
def lake(spark):
    """The shared session, for tests that need its Delta and Iceberg catalogs."""
    jars_for(jars.LAKE)
    return spark


@contextmanager
def settings(spark, changes):
    before = engine_of(spark).settings()
    for key, value in changes.items():
        spark.conf.set(key, value)
    try:
        yield
    finally:
        for key in changes:
            if key in before:
                spark.conf.set(key, before[key])
            else:
                spark.conf.unset(key)


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("AMEN_SHARED", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        pytest.skip("the public data sets are absent; set AMEN_SHARED to their folder")
    return folder


@pytest.fixture
def cli(spark, capsys):
    """Run a command in this process, on the shared session."""

    def run(*arguments, status=0):
        capsys.readouterr()
        found = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert found == status, err
        assert "Traceback" not in err
        if status:
            assert err.splitlines()[-1].startswith("error: ")
        return SimpleNamespace(out=out, err=err, error=err.splitlines()[-1] if status else None)

    return run
