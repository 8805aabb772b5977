"""The variable by which pyspark.sql.functions makes columns for Connect, and for no other session.

It is meant for this process alone. A child that had it could start neither engine.
"""

import os

_NAME, _OURS = "SPARK_CONNECT_MODE_ENABLED", "amen-spark "


def enter() -> None:
    os.environ[_NAME] = f"{_OURS}{os.getpid()}"
    # PySpark looks in os.environ, and a child inherits the real environment.
    os.unsetenv(_NAME)


def leave() -> None:
    os.environ.pop(_NAME, None)


def forget_the_parents() -> None:
    """A child that was handed a copy of os.environ has it all the same."""
    value = os.environ.get(_NAME, "")
    if value.startswith(_OURS) and value != f"{_OURS}{os.getpid()}":
        leave()
