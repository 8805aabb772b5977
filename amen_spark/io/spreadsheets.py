"""The apostrophe that keeps a spreadsheet from running a CSV cell as a formula."""

from pyspark.sql import Column
from pyspark.sql import functions as F

# An apostrophe gets one too, to be reversible.
_FORMULA = r"(?=\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n'])"


def guarded(text: Column) -> Column:
    return F.regexp_replace(text, f"^{_FORMULA}", "'")


def unguarded(text: Column) -> Column:
    return F.regexp_replace(text, f"^'{_FORMULA}", "")
