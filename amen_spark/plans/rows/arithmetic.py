"""Arithmetic on Spark columns, for the formulas that are written once for all plans."""

from pyspark.sql import Column
from pyspark.sql import functions as F

from amen_spark.measures.arithmetic import Arithmetic


def or_zero(value: Column | str) -> Column:
    return F.coalesce(value, F.lit(0))


ON_COLUMNS = Arithmetic(
    maximum=lambda a, b: F.greatest(F.lit(a), F.lit(b)),
    minimum=lambda a, b: F.least(F.lit(a), F.lit(b)),
    where=lambda condition, a, b: F.when(condition, a).otherwise(b),
    # Adding 0.0 turns -0.0 into 0.0, which Sail would take for another number.
    ratio=lambda a, b: or_zero(
        F.lit(a).cast("double") / F.nullif(F.lit(b).cast("double") + 0.0, F.lit(0.0))
    ),
    real=lambda values: F.lit(values).cast("double"),
    log=F.log,
    exp=F.exp,
)
