"""Rank the neighborhoods of an attributed graph from most to least anomalous.

The names in ``__all__`` are the public API. Submodules are private and may change.
"""

from amen_spark._version import __version__
from amen_spark.api.analysis import analyze
from amen_spark.api.discovery import find
from amen_spark.api.explanation import explain
from amen_spark.api.graph import AttributedGraph
from amen_spark.api.ranking import rank, terms
from amen_spark.errors import InputError
from amen_spark.ranking.comparison import compare

__all__ = [
    "AttributedGraph",
    "InputError",
    "__version__",
    "analyze",
    "compare",
    "explain",
    "find",
    "rank",
    "terms",
]
