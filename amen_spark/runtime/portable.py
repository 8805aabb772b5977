"""Send functions to executors in a form that does not depend on the version of NumPy.

NumPy 2 pickles an array by way of a module that NumPy 1 lacks. Every function that the package
gives to Spark goes through here.
"""

import io
import pickle
import sys
from collections.abc import Callable
from typing import Any
from zipimport import zipimporter

import numpy as np
from pyspark import cloudpickle
from pyspark.sql import DataFrame

from amen_spark.engines.engine import BatchFunction
from amen_spark.engines.sessions import engine_of


class Portable:
    """Calls a function, and arrives on an executor as that function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        content = io.BytesIO()
        _Pickler(content).dump(self._function)
        return _arrived, (content.getvalue(),)


def _arrived(content: bytes) -> Callable[..., Any]:
    function = pickle.loads(content)
    # Before each task Spark has every importer read its zip again, which takes longer than a small
    # task does. These are only a cache, and an import makes the one that it needs anew.
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimporter):
            sys.path_importer_cache.pop(path, None)
    return function


def map_batches(
    frame: DataFrame, function: BatchFunction, schema: str, tasks: int, by: str | None = None
) -> DataFrame:
    """The engine's ``map_batches``, for a function that may carry arrays."""
    portable, engine = Portable(function), engine_of(frame.sparkSession)
    return engine.map_batches(frame, lambda batches: portable(batches), schema, tasks, by)


class _Pickler(cloudpickle.CloudPickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            content = value.ravel().tolist() if value.dtype.hasobject else value.tobytes()
            shape = value.shape if isinstance(value, np.ndarray) else None
            return _rebuilt, (value.dtype.str, shape, content)
        return super().reducer_override(value)


def _rebuilt(dtype: str, shape: tuple[int, ...] | None, content: bytes | list[Any]) -> Any:
    if isinstance(content, list):
        values = np.fromiter(content, object, len(content))
    else:
        values = np.frombuffer(content, dtype).copy()
    return values[0] if shape is None else values.reshape(shape)
