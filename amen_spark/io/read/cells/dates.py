"""Dates and times in their usual spellings, as the time since 1970."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.io.read.options import ReadOptions
from amen_spark.runtime.frames import count_if
from amen_spark.runtime.patterns import matches, replaced, split

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"((?:{'|'.join(_MONTHS)})[a-z]*)\.?"
_YEAR = r"(\d{4}|\d{2})"
_TIME = r"(?:,?[T ](\d{1,2}):(\d{2})(?::(\d{2}(?:[.,]\d+)?))? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d*)?)?"
# Each spelling's pattern, and which of its groups hold the year, the month and the day.
SPELLINGS = {
    "ymd": (r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})", (1, 2, 3)),
    "dmy": (rf"(\d{{1,2}})[-/.](\d{{1,2}})[-/.]{_YEAR}", (3, 2, 1)),
    "mdy": (rf"(\d{{1,2}})[-/](\d{{1,2}})[-/]{_YEAR}", (3, 1, 2)),
    "day first": (rf"(\d{{1,2}})\.?[- ]?{_MONTH}[- ,]*{_YEAR}", (3, 2, 1)),
    "month first": (rf"{_MONTH} (\d{{1,2}}),? {_YEAR}", (3, 1, 2)),
}
WORDS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
WORDS |= {name: name for name in SPELLINGS if name not in WORDS}


def _pattern(spelling: str) -> str:
    return f"(?i)^{SPELLINGS[spelling][0]}{_TIME}$"


def looks_like_date(text: Column) -> Column:
    return matches(text, "|".join(f"(?:{_pattern(spelling)})" for spelling in SPELLINGS))


def days(text: Column, spelling: str) -> Column:
    """To the second."""
    return F.floor(seconds(text, spelling)) / 86_400


def seconds(text: Column, spelling: str) -> Column:
    """Null where the text is no date in that spelling. A time without a zone is taken for UTC."""
    groups = "|".join(f"${number}" for number in (*SPELLINGS[spelling][1], 4, 5, 6, 7, 8))
    parts = split(replaced(text, _pattern(spelling), groups), r"\|")

    def of_parts(found: Column) -> Column:
        year, month, day, hour, minute, second, half, zone = (found[n] for n in range(8))
        if " " in spelling:
            month = F.find_in_set(F.lower(F.substring(month, 1, 3)), F.lit(",".join(_MONTHS)))
        else:
            month = _whole(month)
        hour = F.when(half == "", _whole(hour)).otherwise(
            _whole(hour) % 12 + 12 * (F.upper(half) == "PM").cast("int")
        )
        offset = F.concat(F.translate(F.upper(zone), "+-:UTCZ", ""), F.lit("0000"))
        ahead = 60 * _whole(F.substring(offset, 1, 2)) + _whole(F.substring(offset, 3, 2))
        minutes = 60 * hour + _whole(minute) + F.when(zone.startswith("-"), ahead).otherwise(-ahead)
        second = F.concat(F.lit("0"), F.translate(second, ",", ".")).cast("double")
        return 86_400.0 * _date(_whole(year), month, _whole(day)) + 60 * minutes + second

    # The lambda names the parts. Each mention would otherwise be a copy of the pattern's search.
    return F.when(
        matches(text, _pattern(spelling)), F.get(F.transform(F.array(parts), of_parts), 0)
    )


def _date(year: Column, month: Column, day: Column) -> Column:
    year = year + F.when(year < 69, 2000).when(year < 100, 1900).otherwise(0)
    first = F.make_date(year, F.least(F.greatest(month, F.lit(1)), F.lit(12)), F.lit(1))
    # A day past the month's end is one of the next month's first few.
    is_real = month.between(1, 12) & (F.dayofmonth(F.date_add(first, day - 1)) == day)
    return F.when(is_real, F.unix_date(first) + day - 1)


def _whole(digits: Column) -> Column:
    return F.concat(F.lit("0"), digits).cast("int")


def spellings_of(column: DataFrame) -> list[str]:
    """Those in which every value of a frame's one column is a date."""
    texts = column.toDF("text").dropna()
    looks = texts.agg(*(count_if(~matches(F.col("text"), _pattern(s))) for s in SPELLINGS))
    likely = [name for name, unlike in zip(SPELLINGS, looks.head(1)[0], strict=True) if not unlike]
    if not likely:
        return []
    # Looks alone cannot tell day from month.
    failures = (count_if(seconds(F.col("text"), s).isNull()) for s in likely)
    found = texts.agg(*failures).head(1)[0]
    return [name for name, failed in zip(likely, found, strict=True) if not failed]


def chosen_spelling(spellings: list[str], name: str, source: str, options: ReadOptions) -> str:
    if options.dates in spellings:
        return str(options.dates)
    if len(spellings) > 1:
        raise InputError(
            f"{source}: the dates in column {name!r} may start with the day or with the month, as "
            f"none has a number above 12 there. Say {options.flag('dates=dmy')} or dates=mdy."
        )
    return spellings[0]
