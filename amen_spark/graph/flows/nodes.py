"""Each node's flows. docs/method.md defines them. A column is null where it has no meaning."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from amen_spark.graph.flows.period import Period
from amen_spark.runtime.frames import count_if, exact_sum

_PERCENTILES = {"low": 0.1, "median": 0.5, "high": 0.9}


def share(part: Column, whole: Column) -> Column:
    return part.cast("double") / F.nullif(whole.cast("double"), F.lit(0.0))


def balance(received: Column, sent: Column) -> Column:
    return share(received - sent, received + sent)


def total(value: Column, largest: float) -> Column:
    return F.coalesce(exact_sum(value, largest), F.lit(0.0))


def directed_pairs(transfers: DataFrame, largest: float) -> DataFrame:
    return transfers.groupBy("src", "dst").agg(
        F.count("*").alias("transfers"),
        total(F.col("amount"), largest).alias("amount"),
        F.min("time").alias("first"),
        F.max("time").alias("last"),
    )


def from_both_ends(rows: DataFrame) -> DataFrame:
    """``node``, ``neighbor`` and ``is_in``, for ``src`` and ``dst``."""
    others = [name for name in rows.columns if name not in ("src", "dst")]
    names = ("node", "neighbor", "is_in", *others)
    outward = rows.select("src", "dst", F.lit(False).alias("is_in"), *others).toDF(*names)
    return outward.union(
        rows.select("dst", "src", F.lit(True).alias("is_in"), *others).toDF(*names)
    )


def links_of(pairs_from_both_ends: DataFrame, *carried: str) -> DataFrame:
    """A row per node and neighbor, with what went each way."""
    is_in, amount, transfers = F.col("is_in"), F.col("amount"), F.col("transfers")
    return pairs_from_both_ends.groupBy("node", "neighbor", *carried).agg(
        F.max(F.when(is_in, amount).otherwise(0.0)).alias("received"),
        F.max(F.when(~is_in, amount).otherwise(0.0)).alias("sent"),
        F.max(F.when(is_in, transfers).otherwise(0)).alias("transfers_in"),
        F.max(F.when(~is_in, transfers).otherwise(0)).alias("transfers_out"),
        F.min("first").alias("first"),
        F.max("last").alias("last"),
    )


def with_both_ends(links: DataFrame) -> DataFrame:
    """Adds the node's number of ``partners``, ``theirs``, and how far ``apart`` the two began.

    Each link is there both ways, so the rows that lead to a neighbor are as good as its own.
    """
    neighbor, node = Window.partitionBy("neighbor"), Window.partitionBy("node")
    their_first = F.min("first").over(neighbor).alias("their_first")
    theirs = links.select("*", F.count("*").over(neighbor).alias("theirs"), their_first)
    return theirs.select(
        *links.columns,
        "theirs",
        F.count("*").over(node).alias("partners"),
        F.abs(F.min("first").over(node) - F.col("their_first")).alias("apart"),
    )


def by_partner(links: DataFrame, largest_link: float, period: Period | None) -> DataFrame:
    pays, is_paid = F.col("transfers_in") > 0, F.col("transfers_out") > 0
    transfers = F.col("transfers_in") + F.col("transfers_out")
    received, sent = (total(F.col(name), largest_link) for name in ("received", "sent"))
    durations = {
        "briefest_link": F.min(F.col("last") - F.col("first")),
        "start_apart": F.avg("apart"),
        "start_nearest": F.min("apart"),
    }
    return (
        links.groupBy("node")
        .agg(
            count_if(pays).alias("payers"),
            count_if(is_paid).alias("payees"),
            share(count_if(pays & is_paid), F.count("*")).alias("reciprocity"),
            F.sum("transfers_in").alias("transfers_in"),
            F.sum("transfers_out").alias("transfers_out"),
            received.alias("received"),
            sent.alias("sent"),
            F.max("received").alias("top_payer"),
            F.max("sent").alias("top_payee"),
            share(count_if(transfers == 1), F.count("*")).alias("one_off"),
            F.min(transfers).alias("fewest"),
            F.min(F.col("received") + F.col("sent")).alias("least_link"),
            *((time / period.length).alias(name) for name, time in durations.items() if period),
        )
        .withColumns(
            {
                "balance": balance(F.col("received"), F.col("sent")),
                "top_payer": share(F.col("top_payer"), F.col("received")),
                "top_payee": share(F.col("top_payee"), F.col("sent")),
            }
        )
    )


def cycles_of_three(links: DataFrame) -> DataFrame:
    """Each triangle is found once, from its node with the fewest partners, so no hub is squared."""
    is_upward = (F.col("partners") < F.col("theirs")) | (
        (F.col("partners") == F.col("theirs")) & (F.col("node") < F.col("neighbor"))
    )
    upward = links.where(is_upward).select(
        "node",
        "neighbor",
        (F.col("transfers_out") > 0).alias("up"),
        (F.col("transfers_in") > 0).alias("down"),
    )
    leaving = upward.where("up").select("node", F.col("neighbor").alias("second"))
    arriving = upward.where("down").select("node", F.col("neighbor").alias("third"))
    closing = (
        links.where(F.col("transfers_out") > 0).select("node", "neighbor").toDF("second", "third")
    )
    cycles = leaving.join(arriving, "node").join(closing, ["second", "third"])
    members = cycles.select(F.explode(F.array("node", "second", "third")).alias("node"))
    return members.groupBy("node").agg(F.count("*").alias("cycles"))


def by_transfer(
    transfers: DataFrame, largest: float, period: Period | None, *, has_amounts: bool
) -> DataFrame:
    """One sort of each node's transfers, and no window that slides, so a hub costs its rows."""
    events, totals = from_both_ends(transfers).drop("neighbor"), []
    is_in, amount, time = F.col("is_in"), F.col("amount"), F.col("time")
    if has_amounts:
        totals.append(F.min(amount).alias("smallest"))
        for way, is_so in (("in", is_in), ("out", ~is_in)):
            # Asked for at once, they share one copy of the amounts.
            found = F.percentile(F.when(is_so, amount), list(_PERCENTILES.values()))
            totals += [found[n].alias(f"{name}_{way}") for n, name in enumerate(_PERCENTILES)]
    if period:
        # At one moment, what comes in comes first.
        order = Window.partitionBy("node").orderBy("time", F.desc("is_in"))
        so_far = order.rowsBetween(Window.unboundedPreceding, Window.currentRow)
        events = events.select(
            "*",
            (time - F.lag("time").over(order)).alias("gap"),
            (time - F.max(F.when(is_in, time)).over(so_far)).alias("since_receiving"),
        )
        gap, is_sent_on = F.col("gap"), ~is_in & (F.col("since_receiving") <= period.soon)
        totals += [
            ((F.max(time) - F.min(time)) / period.length).alias("lifetime"),
            (F.percentile(gap, 0.5) / period.length).alias("usual_gap"),
            (F.max(gap) / period.length).alias("longest_gap"),
            share(count_if(gap <= period.soon), F.count(gap)).alias("bursts"),
            total(F.when(is_sent_on, amount), largest).alias("sent_on"),
        ]
    return events.groupBy("node").agg(*totals)
