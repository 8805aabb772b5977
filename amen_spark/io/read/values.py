"""Give columns of text their types: numbers in either notation, booleans, and missing values."""

from collections.abc import Collection, Sequence

from pyspark.sql import Column, Row
from pyspark.sql import functions as F

from amen_spark.errors import InputError
from amen_spark.io.read.options import FAULT, RAW, ReadOptions, Table
from amen_spark.runtime.frames import column, count_if

TRUE_WORDS, FALSE_WORDS = ("true", "yes", "y", "t", "1"), ("false", "no", "n", "f", "0")
# As C, Python, Java and Windows print them.
_NAN = r"(?i)^[+-]?([qs]?nan(\(\w*\))?|1[.,]#(qnan|snan|ind)0*)$"
_NOT_FINITE = _NAN + r"|^[+-]?(inf|infinity)$"
_GROUPING = " \u00a0\u202f'"
_WITH_UNIT = r"^[(\p{Sc}\s]*[+\-\u2212]?[\p{Sc}\s]*[0-9][0-9.,\s\u00a0]*[%\p{Sc})\-]*$"


def _number(decimal: str, grouping: str) -> str:
    whole = rf"[1-9][0-9]{{0,2}}([{grouping}{_GROUPING}][0-9]{{3}})+|[0-9]+"
    return rf"^[+-]?(({whole})([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][+-]?[0-9]+)?$"


_NOTATIONS = {"point": _number(".", ","), "comma": _number(",", ".")}


def present(name: str, options: ReadOptions) -> Column:
    return (
        F.when(~column(name).isin(list(options.na)), column(name)) if options.na else column(name)
    )


def is_not_number(text: Column) -> Column:
    patterns = [*_NOTATIONS.values(), _NOT_FINITE]
    return ~text.rlike("|".join(f"(?:{p})" for p in patterns)) & ~F.lower(text).isin(
        *TRUE_WORDS, *FALSE_WORDS
    )


def typed_columns(
    table: Table, names: Sequence[str], options: ReadOptions, numbers: Collection[str] = ()
) -> dict[str, Column]:
    """Each column as booleans, doubles or strings. Those in ``numbers`` may not stay strings."""
    if not names:
        return {}
    found = table.frame.agg(*(_survey(name, options) for name in names)).head(1)[0]
    surveys = dict(zip(names, found, strict=True))
    table.facts["read_as_missing"] = sum(survey["missing"] for survey in found)
    evidence = {_only_notation(survey) for survey in found} - {None}
    typed = {}
    for name, survey in surveys.items():
        text = present(name, options)
        if survey["boolean"] == survey["values"]:
            typed[name] = F.lower(text).isin(*TRUE_WORDS)
        elif survey["padded"] and name not in numbers:
            typed[name] = text
        elif notation := _notation(name, survey, evidence, table, options, name in numbers):
            typed[name] = _digits(text, notation).cast("double")
        else:
            typed[name] = text
    return typed


def _digits(text: Column, notation: str) -> Column:
    """A number's text as Spark's cast takes it."""
    ignored = _GROUPING + {"point": ",", "comma": "."}[notation]
    digits = F.regexp_replace(F.translate(text, ignored, ""), ",", ".")
    return F.when(text.rlike(_NAN), "NaN").otherwise(digits)


def filter_numbers(
    table: Table, names: Sequence[str], options: ReadOptions, required: Collection[str]
) -> dict[str, Column]:
    """Those of the columns that hold numbers, as numbers. The ``required`` ones must."""
    if not names:
        return {}
    frame = table.frame
    if FAULT in frame.columns:
        # Spark refuses to read JSON for its faults alone, as for a survey of a folder's key.
        frame = frame.where(F.col(FAULT).isNull() & (F.length(RAW) > 0))
    # Doubles would round long ids.
    whole = [count_if(column(name).rlike(r"^[+-]?[0-9]{1,38}$")) for name in names]
    found = frame.agg(*(_survey(name, options) for name in names), *whole).head(1)[0]
    surveys, integers = found[: len(names)], found[len(names) :]
    evidence = {_only_notation(survey) for survey in surveys} - {None}
    numbers = {}
    for name, survey, count in zip(names, surveys, integers, strict=True):
        text = present(name, options)
        if name not in required and (survey["padded"] or not _fitting(survey)):
            continue
        notation = _notation(name, survey, evidence, table, options, is_number=True)
        assert notation
        # Malformed rows were not surveyed, and must not fail the cast.
        fits = text.rlike(_NOTATIONS[notation]) | (text.rlike(_NOT_FINITE) & ~text.rlike(_NAN))
        digits = F.when(fits, _digits(text, notation))
        if count < survey["values"]:
            numbers[name] = digits.cast("double")
        else:
            width = "long" if survey["longest"] < 19 else "decimal(38,0)"
            numbers[name] = F.when(text.rlike("^[+-]?[0-9]+$"), text).cast(width)
    return numbers


def _survey(name: str, options: ReadOptions) -> Column:
    text = present(name, options)
    fits = {n: text.rlike(pattern) | text.rlike(_NOT_FINITE) for n, pattern in _NOTATIONS.items()}
    return F.struct(
        F.count(text).alias("values"),
        F.coalesce(F.max(F.length(text)), F.lit(0)).alias("longest"),
        (F.count(column(name)) - F.count(text)).alias("missing"),
        count_if(F.lower(text).isin(*TRUE_WORDS, *FALSE_WORDS)).alias("boolean"),
        *(count_if(fit).alias(notation) for notation, fit in fits.items()),
        count_if(text.rlike("^0[0-9]+$")).alias("padded"),
        count_if(text.rlike(_WITH_UNIT) & ~text.rlike(r"\..*\..*\.")).alias("number_like"),
        F.min(F.when(text.contains("."), text)).alias("with_point"),
        F.min(F.when(text.contains(","), text)).alias("with_comma"),
        F.min(F.when(~fits["point"] & ~fits["comma"], text)).alias("other"),
    )


def _fitting(survey: Row) -> list[str]:
    return [notation for notation in _NOTATIONS if survey[notation] == survey["values"]]


def _only_notation(survey: Row) -> str | None:
    return _fitting(survey)[0] if len(_fitting(survey)) == 1 else None


def _notation(
    name: str,
    survey: Row,
    evidence: set[str | None],
    table: Table,
    options: ReadOptions,
    is_number: bool,
) -> str | None:
    """The column's decimal mark, or None where it is not a column of numbers."""
    fitting = [n for n in _fitting(survey) if options.decimal in (None, n)]
    marked = survey["with_point"] or survey["with_comma"]
    if len(fitting) == 1 or (fitting and not marked):
        return fitting[0]
    if fitting:
        # Values such as 1.234 and 1,234 are numbers in both notations.
        if len(evidence) == 1:
            return next(iter(evidence))
        usual = "comma" if table.delimiter == ";" else "point"
        if not survey["with_point" if usual == "comma" else "with_comma"]:
            return usual
        raise InputError(
            f"{table.source}: in column {name!r}, {marked!r} could have a decimal mark or a "
            f"thousands mark. Say {options.flag('decimal=point')} or decimal=comma."
        )
    if is_number or 2 * max(survey["number_like"], survey["point"]) > survey["values"]:
        odd = survey["other"] or survey["with_comma"] or survey["with_point"]
        label = "" if is_number else f", or say --attribute-type {name}=categorical"
        raise InputError(
            f"{table.source}: column {name!r} holds numbers, but {odd!r} is not a plain number "
            f"like the rest. Correct it, or name it as missing with "
            f"{options.flag('na=WORD')}{label}."
        )
    return None
