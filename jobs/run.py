"""spark-submit [--py-files amen_spark.zip] jobs/run.py COMMAND OPTIONS: any other command."""

import sys

from amen_spark.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
