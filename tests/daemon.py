"""Spark's starter of Python workers, less the zip importers that it would hand down to them.

Older versions of Spark have each of those read its zip again for every task, which takes longer
than a task of a few rows. Nothing of the package is imported here, as on a user's executors.
"""

import sys
from zipimport import zipimporter

from pyspark import daemon

if __name__ == "__main__":
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimporter):
            del sys.path_importer_cache[path]
    daemon.manager()
