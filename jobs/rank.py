"""spark-submit [--py-files amen_spark.zip] jobs/rank.py OPTIONS: as ``amen-spark rank OPTIONS``."""

import sys

from amen_spark.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["rank", *sys.argv[1:]]))
