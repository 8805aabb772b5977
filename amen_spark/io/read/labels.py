"""The user's verdicts on neighborhoods."""

from collections.abc import Mapping

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.io.read.columns import listed, named_column, plain
from amen_spark.io.read.options import ReadOptions, parse_settings
from amen_spark.io.read.tables import TableOpener
from amen_spark.io.read.validation import validated
from amen_spark.io.read.values import FALSE_WORDS, TRUE_WORDS
from amen_spark.runtime.frames import column

_IDS = ("neighborhood", "community", "circle", "id", "node")
_VERDICTS = ("anomalous", "isanomalous", "anomaly", "label", "fraud", "isfraud")


def read_labels(
    spark: SparkSession, location: str, named: Mapping[str, str], settings: Mapping[str, str]
) -> DataFrame:
    """``neighborhood``, and ``anomalous`` unless the table only lists the anomalies."""
    options = ReadOptions("labels", **parse_settings(settings, "labels"))
    table = TableOpener(spark).open(location, options)
    columns = table.columns

    def find(role: str, usual: tuple[str, ...], among: list[str]) -> str | None:
        if role in named:
            return named_column(columns, named[role], location)
        found = [c for name in usual for c in among if plain(c) == name]
        if among and not found and len(columns) > 2:
            raise InputError(
                f"{location}: no {role} column among {listed(columns)}. Name it with "
                f"--column {role}=NAME."
            )
        return next(iter(found or among), None)

    name = find("neighborhood", _IDS, columns) or columns[0]
    verdict = find("anomalous", _VERDICTS, [c for c in columns if c != name])
    frame = validated(table, [name], options).frame
    if verdict is None:
        return frame.select(column(name).alias("neighborhood"))
    word = F.regexp_replace(F.lower(column(verdict).cast("string")), r"\.0$", "")
    if odd := frame.where(~word.isin(*TRUE_WORDS, *FALSE_WORDS)).head(1):
        raise InputError(
            f"{location}: the label of {odd[0][name]!r} is {odd[0][verdict]!r}. Use 1 and 0, yes "
            "and no, or true and false."
        )
    return frame.select(
        column(name).alias("neighborhood"), word.isin(*TRUE_WORDS).alias("anomalous")
    )
