"""Counts, shares, sums of money and times, as an analyst would write them."""

import math
from datetime import datetime, timedelta, timezone

_UNITS = (("year", 365 * 86_400), ("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1))
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def rounded(number: float) -> str:
    return f"{number:,.1f}".removesuffix(".0") if number < 10 else f"{number:,.0f}"


def percent(share: float) -> str:
    """Never 0% for some, nor 100% for nearly all."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.1%}".replace(".0%", "%") if share < 0.0995 else f"{share:.0%}"


def money(amount: float) -> str:
    """At least three digits, and no exponent."""
    decimals = max(0, 2 - math.floor(math.log10(amount))) if amount > 0 else 0
    return f"{amount:,.{decimals}f}"


def duration(length: float, seconds: float | None, *, at_most: bool = False) -> str:
    """``seconds`` are those in one unit. ``at_most`` rounds up, so that "within" is true."""
    unit, size = "step", 1.0
    if seconds:
        length *= seconds
        unit, size = next((pair for pair in _UNITS if round(length) >= 2 * pair[1]), _UNITS[-1])
    count = length / size
    if 0 < count < 0.5:
        return f"under 1 {unit}"
    return counted(math.ceil(round(count, 6)) if at_most else round(count), unit)


def moment(time: float, seconds: float | None) -> str:
    if not seconds:
        return f"step {time:,.10g}"
    try:
        return (
            (_EPOCH + timedelta(seconds=time * seconds))
            .strftime("%Y-%m-%d %H:%M")
            .removesuffix(" 00:00")
        )
    except OverflowError:
        return f"{time:,.0f}"
