"""Whether the embedded engine can be used here. This imports none of it."""

import os
import sys
from importlib import metadata, util

import pyspark

# The versions on which it was held to Spark's answers. A test holds these to pyproject.toml.
SAIL_VERSION, PYSPARK_LINE = "0.7.2", "4.1"
NOT_INSTALLED = "the extra [local] is not installed"
# Whether this process is a fork of one that has run Sail.
is_fork = False


def obstacle() -> str | None:
    if is_fork:
        return "the embedded engine does not survive a fork (multiprocessing can spawn instead)"
    if not util.find_spec("pysail"):
        return NOT_INSTALLED
    if (found := metadata.version("pysail")) != SAIL_VERSION:
        return f"pysail is {found}, and only {SAIL_VERSION} is tested"
    if not pyspark.__version__.startswith(f"{PYSPARK_LINE}."):
        return f"Sail is tested with PySpark {PYSPARK_LINE}, and this is {pyspark.__version__}"
    if sys.platform == "win32" or not os.path.isdir("/dev/fd"):
        return "Sail's port cannot be closed on this system"
    return None
