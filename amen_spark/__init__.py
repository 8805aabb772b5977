"""Rank the neighborhoods of an attributed graph from most to least anomalous.

The names in ``__all__`` are the public API. Submodules are private and may change.
"""

from amen_spark._version import __version__
from amen_spark.analysis import analyze
from amen_spark.comparison import compare
from amen_spark.errors import InputError
from amen_spark.explanation.api import explain
from amen_spark.graph.attributed import AttributedGraph
from amen_spark.ranking import rank, terms

__all__ = [
    "AttributedGraph",
    "InputError",
    "__version__",
    "analyze",
    "compare",
    "explain",
    "rank",
    "terms",
]
