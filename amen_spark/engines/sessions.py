"""Find the session that is running, and tell which engine a session is."""

import sys
from contextlib import suppress

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from amen_spark.engines.classic import ClassicEngine
from amen_spark.engines.connect import ConnectEngine
from amen_spark.engines.engine import Engine, Hadoop
from amen_spark.engines.sail import connect_mode
from amen_spark.engines.submitted import hadoop_before_start

_CONNECT_MODULE = "pyspark.sql.connect.session"


def engine_of(spark: SparkSession) -> Engine:
    known = vars(spark)
    if "_amen_engine" not in known:
        # A platform's session may be a subclass, in a module of its own.
        is_connect = any(kind.__module__ == _CONNECT_MODULE for kind in type(spark).__mro__)
        known["_amen_engine"] = (ConnectEngine if is_connect else ClassicEngine)(spark)
    return known["_amen_engine"]


def active_session() -> SparkSession | None:
    """This thread's session, or else the process's."""
    connect_mode.forget_the_parents()
    connect = sys.modules.get(_CONNECT_MODULE)
    for kind in (SparkSession, *([connect.SparkSession] if connect else [])):
        with suppress(PySparkException, ImportError):
            return kind.active()
    return None


def hadoop_of(spark: SparkSession | None) -> Hadoop | None:
    """Under spark-submit there is a JVM even before there is a session."""
    return engine_of(spark).hadoop() if spark else hadoop_before_start()
