"""A short text that changes with a table's rows, and not with their order, files or engine."""

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F


def fingerprint_sums(rows: DataFrame, *, exact: bool = False) -> list[Column]:
    """Unless they are ``exact``, doubles lose their last bits, in which engines may differ."""
    values = []
    for name, kind in rows.dtypes:
        value = F.col(name).cast("float") if kind == "double" and not exact else F.col(name)
        # The hash passes over a null, which would let a value move to the next column unseen.
        values += [value, F.col(name).isNull().cast("int")]
    hashed = F.xxhash64(*values)
    # A repeated row cancels out in the first, but not in the second.
    return [
        F.bit_xor(hashed).alias("bits"),
        F.sum(hashed.bitwiseAND(2**20 - 1)).alias("total"),
        F.count("*").alias("count"),
    ]


def as_fingerprint(sums: Row) -> str:
    return "-".join(f"{(sums[name] or 0) % 2**64:x}" for name in ("count", "bits", "total"))


def fingerprint_of(rows: DataFrame, *, exact: bool = False) -> str:
    return as_fingerprint(rows.agg(*fingerprint_sums(rows, exact=exact)).head(1)[0])
