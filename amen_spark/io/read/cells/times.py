"""A column of times, whatever its type or spelling. The machine's time zone plays no part."""

from typing import NamedTuple

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql import types as T

from amen_spark.errors import InputError, quoted_list
from amen_spark.io.read.cells import dates
from amen_spark.io.read.cells.missing import present
from amen_spark.io.read.cells.values import Judge
from amen_spark.io.read.options import ReadOptions, Table
from amen_spark.runtime.frames import count_if
from amen_spark.runtime.patterns import matches, replaced

# By its length in seconds, each unit in which a time since 1970 is counted.
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
# From 1985 to 2100, in seconds.
_EARLIEST, _LATEST = 4.7e8, 4.1e9
_PACKED = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:([0-2]\d)([0-5]\d)([0-5]\d)?)?$"


class Times(NamedTuple):
    """``seconds`` are those in one unit of the ``values``, or None for plain steps."""

    values: Column
    seconds: float | None
    form: str


def times_in(table: Table, name: str, options: ReadOptions) -> Times:
    data_type, value = table.frame.schema[name].dataType, present(table, name, options)
    if data_type == T.TimestampType():
        return Times(F.unix_micros(value).cast("double"), 1e-6, "timestamps")
    if data_type == T.DateType():
        return Times(F.unix_date(value).cast("double"), 86_400.0, "dates")
    if data_type == T.TimestampNTZType():
        return Times(_seconds_on_the_clock(value), 1.0, "timestamps")
    if isinstance(data_type, T.NumericType):
        return _of_numbers(table, F.nanvl(value.cast("double"), F.lit(None).cast("double")))
    if data_type != T.StringType():
        raise InputError(
            f"{table.source}: column {name!r} holds {data_type.simpleString()} values, not times. "
            "Name another with --column time=NAME."
        )
    judge = Judge.of_columns(table, [name], options)
    profile = judge.profiles[name]
    if not profile.dates and (profile.is_mostly_numbers or not profile.values):
        notation = judge.notation(name, is_number=True)
        assert notation
        return _of_numbers(table, judge.numbers(name, notation).cast("double"))
    if not (spellings := dates.spellings_of(table.frame.select(value))):
        raise _not_times(table, name, value, options)
    spelling = dates.chosen_spelling(spellings, name, table.source, options)
    return Times(dates.seconds(value, spelling), 1.0, f"dates, {dates.WORDS[spelling]}")


def _seconds_on_the_clock(moment: Column) -> Column:
    """Of a timestamp without a zone, as if that were UTC."""
    minutes = 1_440.0 * F.unix_date(moment.cast("date")) + 60 * F.hour(moment) + F.minute(moment)
    return 60 * minutes + F.date_part(F.lit("SECOND"), moment).cast("double")


def _of_numbers(table: Table, number: Column) -> Times:
    """The unit only serves to print a time. Digits such as 20250131 are a date, though."""
    digits = F.when(number.between(1e7, 1e14) & (number == F.rint(number)), number)
    text = digits.cast("long").cast("string")
    count, packed, latest = table.frame.agg(
        F.count(number), count_if(matches(text, _PACKED)), F.max(number)
    ).head(1)[0]
    if count and packed == count:
        spelled = replaced(F.rpad(text, 14, "0"), _PACKED, "$1-$2-$3 $4:$5:$6")
        return Times(dates.seconds(spelled, "ymd"), 1.0, "dates written as digits")
    for seconds, unit in _UNITS.items():
        if _EARLIEST <= (latest or 0) * seconds <= _LATEST:
            return Times(number, seconds, f"{unit} since 1970")
    return Times(number, None, "steps")


def _not_times(table: Table, name: str, text: Column, options: ReadOptions) -> InputError:
    """It shows what the spelling that fits the most values does not fit."""
    texts = table.frame.select(text.alias("text")).dropna().distinct()
    misfits = {s: texts.where(dates.seconds(F.col("text"), s).isNull()) for s in dates.SPELLINGS}
    best = min(misfits, key=lambda spelling: misfits[spelling].count())
    odd = [row[0] for row in misfits[best].orderBy("text").head(3)]
    return InputError(
        f"{table.source}: column {name!r} is to hold times, but {quoted_list(odd)} cannot be read "
        "as one, in the spelling of the rest. Write them as 2025-01-31 13:45:00, or name a word "
        f"for none with {options.flag(f'na={odd[0]}')}."
    )
