"""What changed between two rankings."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.graph.ids import common_type, id_type
from amen_spark.ranking.ordering import RANK_DECIMALS

CHANGES = ("appeared", "vanished", "fell", "rose", "status", "unchanged")


def compare(old: DataFrame, new: DataFrame) -> DataFrame:
    """One row per neighborhood of either ranking.

    Returns:
        ``neighborhood``; ``change`` (``appeared``, ``vanished``, ``fell``, ``rose``, ``status``
        where only that differs, or ``unchanged``); ``normality_change``; ``focus_changed``, true
        where the set of focus attributes differs; and ``old_`` and ``new_`` ``normality``,
        ``rank``, ``status``, ``size`` and ``focus`` (its names).
    """
    shared = common_type(id_type(old, "neighborhood", "old"), id_type(new, "neighborhood", "new"))

    def side(ranking: DataFrame, prefix: str) -> DataFrame:
        return ranking.select(
            F.col("neighborhood").cast(shared),
            *(F.col(n).alias(f"{prefix}_{n}") for n in ("normality", "rank", "status", "size")),
            F.col("focus.attribute").alias(f"{prefix}_focus"),
        )

    difference = F.col("new_normality") - F.col("old_normality")
    change = (
        F.when(F.col("old_status").isNull(), "appeared")
        .when(F.col("new_status").isNull(), "vanished")
        .when(F.round(difference, RANK_DECIMALS) < 0, "fell")
        .when(F.round(difference, RANK_DECIMALS) > 0, "rose")
        .when(F.col("old_status") != F.col("new_status"), "status")
        .otherwise("unchanged")
    )
    both = side(old, "old").join(side(new, "new"), "neighborhood", "full")
    return both.select(
        "neighborhood",
        change.alias("change"),
        difference.alias("normality_change"),
        (F.sort_array("old_focus") != F.sort_array("new_focus")).alias("focus_changed"),
        *both.columns[1:],
    )
