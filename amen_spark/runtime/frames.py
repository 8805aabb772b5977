"""DataFrame helpers that behave alike on Spark 3.5, 4.x and Connect."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa
from pyspark import inheritable_thread_target
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import DataType

First = TypeVar("First")
Second = TypeVar("Second")
_MOST_ASKED = 200


def column(name: str) -> Column:
    """A column by its literal name, which may hold dots, spaces or backticks."""
    return F.col("`" + name.replace("`", "``") + "`")


def try_cast(name: str, to: DataType) -> Column:
    """Null where the value does not fit, with ANSI mode on or off."""
    return F.expr(f"try_cast(`{name.replace('`', '``')}` AS {to.simpleString()})")


def stack(frames: Iterable[DataFrame]) -> DataFrame:
    """Union by name; a column that a frame lacks is null there."""
    return reduce(lambda a, b: a.unionByName(b, allowMissingColumns=True), frames)


def count_if(condition: Column) -> Column:
    return F.count(F.when(condition, 1))


def collect_totals(*aggregates: DataFrame) -> dict[str, Any]:
    """The columns of several one-row aggregates, fetched in one action."""
    rows = stack(aggregates).collect()
    return {
        name: next((row[name] for row in rows if row[name] is not None), None)
        for name in rows[0].asDict()
    }


def side_by_side(
    spark: SparkSession, first: Callable[[], First], second: Callable[[], Second]
) -> tuple[First, Second]:
    """Run independent steps at once, so that the executors work while the driver plans."""
    if not is_connect(spark):
        # The thread's jobs keep the caller's description, group and scheduler pool.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            second = inheritable_thread_target(second)
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        return first(), other.result()


def to_arrow(frame: DataFrame) -> pa.Table:
    """Collect a frame through Arrow, whatever the session's settings."""
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    if is_connect(frame.sparkSession):
        return frame._to_table()[0]  # type: ignore[operator]
    from pyspark.sql.pandas.types import to_arrow_schema

    batches = frame._collect_as_arrow()  # type: ignore[operator]
    return (
        pa.Table.from_batches(batches) if batches else to_arrow_schema(frame.schema).empty_table()
    )


def is_connect(spark: SparkSession) -> bool:
    return type(spark).__module__.startswith("pyspark.sql.connect")


def from_arrow(spark: SparkSession, table: pa.Table) -> DataFrame:
    if not spark.version.startswith("3."):
        return spark.createDataFrame(table)
    from pyspark.sql.pandas.types import from_arrow_schema

    columns = (values.to_pylist() for values in table.columns)
    as_maps = [pa.types.is_map(field.type) for field in table.schema]
    rows = [
        [dict(v) if is_map and v is not None else v for v, is_map in zip(row, as_maps, strict=True)]
        for row in zip(*columns, strict=True)
    ]
    return spark.createDataFrame(rows, from_arrow_schema(table.schema), verifySchema=False)


def from_pandas(spark: SparkSession, table: pd.DataFrame) -> DataFrame:
    return from_arrow(spark, pa.Table.from_pandas(table, preserve_index=False))


def cores_of(spark: SparkSession) -> int:
    """How many tasks can run at once. A Connect client learns it from how a range is cut."""
    if is_connect(spark):
        now = spark.range(2**16).select(F.spark_partition_id()).distinct().count()
    else:
        now = spark.sparkContext.defaultParallelism
    return max(now, cores_on_demand(settings_of(spark)))


def cores_on_demand(conf: Mapping[str, str]) -> int:
    """Under dynamic allocation a cluster grows only if it is given more tasks than it has cores."""
    is_dynamic = conf.get("spark.dynamicAllocation.enabled", "").lower() == "true"
    if not is_dynamic or conf.get("spark.master", "").startswith("local"):
        return 0
    executors = int(conf.get("spark.dynamicAllocation.maxExecutors", _MOST_ASKED))
    return min(_MOST_ASKED, executors * int(conf.get("spark.executor.cores", 1)))


def settings_of(spark: SparkSession) -> dict[str, str]:
    """What has been set, and not Spark's defaults."""
    if is_connect(spark):
        return {row[0]: row[1] for row in spark.sql("SET").collect()}
    return dict(spark.sparkContext.getConf().getAll())
