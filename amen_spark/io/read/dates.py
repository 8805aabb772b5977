"""Dates and times in their usual spellings, as days since 1970."""

from pyspark.sql import Column
from pyspark.sql import functions as F

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"((?:{'|'.join(_MONTHS)})[a-z]*)\.?"
_YEAR = r"(\d{4}|\d{2})"
_TIME = r"(?:,?[T ](\d{1,2}):(\d{2})(?::(\d{2})(?:[.,]\d+)?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d*)?)?"
# Each spelling's pattern, and which of its groups hold the year, the month and the day.
SPELLINGS = {
    "ymd": (r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})", (1, 2, 3)),
    "dmy": (rf"(\d{{1,2}})[-/.](\d{{1,2}})[-/.]{_YEAR}", (3, 2, 1)),
    "mdy": (rf"(\d{{1,2}})[-/](\d{{1,2}})[-/]{_YEAR}", (3, 1, 2)),
    "day first": (rf"(\d{{1,2}})\.?[- ]?{_MONTH}[- ,]*{_YEAR}", (3, 2, 1)),
    "month first": (rf"{_MONTH} (\d{{1,2}}),? {_YEAR}", (3, 1, 2)),
}


def _pattern(spelling: str) -> str:
    return f"(?i)^{SPELLINGS[spelling][0]}{_TIME}$"


def looks_like_date(text: Column) -> Column:
    return text.rlike("|".join(f"(?:{_pattern(spelling)})" for spelling in SPELLINGS))


def days(text: Column, spelling: str) -> Column:
    """Null where the text is no date in that spelling."""

    def group(number: int) -> Column:
        return F.nullif(F.regexp_extract(text, _pattern(spelling), number), F.lit(""))

    def whole(number: int) -> Column:
        return F.coalesce(group(number).cast("int"), F.lit(0))

    at_year, at_month, at_day = SPELLINGS[spelling][1]
    year, day = whole(at_year), whole(at_day)
    year = F.when(year < 69, year + 2000).when(year < 100, year + 1900).otherwise(year)
    if " " in spelling:
        name = F.lower(F.substring(group(at_month), 1, 3))
        month = F.array_position(F.lit(_MONTHS), name).cast("int")
    else:
        month = whole(at_month)
    first = F.when(month.between(1, 12), F.make_date(year, month, F.lit(1)))
    date = F.when(day.between(1, F.dayofmonth(F.last_day(first))), F.unix_date(first) + day - 1)

    noon = F.upper(group(7))
    hour = F.when(noon.isNull(), whole(4)).otherwise(
        whole(4) % 12 + 12 * (noon == "PM").cast("int")
    )
    zone = F.rpad(F.regexp_replace(F.coalesce(group(8), F.lit("")), r"\D", ""), 4, "0").cast("int")
    ahead = (F.floor(zone / 100) * 60 + zone % 100) * F.when(
        group(8).startswith("-"), -1
    ).otherwise(1)
    return date + ((hour * 60 + whole(5) - ahead) * 60 + whole(6)) / 86_400
