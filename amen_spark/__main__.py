import sys

from amen_spark.cli.main import main

sys.exit(main())
