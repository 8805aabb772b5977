"""The driver's hashes and order of texts, against the engine's own."""

import random

import numpy as np
import pyarrow as pa
import pytest
from pyspark.sql import functions as F

from amen_spark.graph.ids import Keys, priorities, priority
from amen_spark.graph.on_driver.columns import numbered, text_order
from amen_spark.runtime.hashes import xxhash64

RNG = random.Random(0)
TEXTS = ["".join(RNG.choices("ab\0é€😀", [9, 9, 1, 1, 1, 1], k=n % 130)) for n in range(400)]
NUMBERS = [0, -1, 2**63 - 1, -(2**63), *(RNG.getrandbits(63) for _ in TEXTS[4:])]


@pytest.mark.smoke
def test_keys_are_the_engines(spark):
    table = spark.createDataFrame(list(zip(TEXTS, NUMBERS, strict=True)), "text string, n long")
    keys, text = Keys(3), F.col("text")
    hashes = (keys.hashed(text), keys.hashed(text, text), F.xxhash64("n", "n"), priority("n"))
    texts, numbers = pa.array(["before", *TEXTS])[1:], np.array(NUMBERS)
    first = keys.hashed_array(texts)
    ours = (first, keys.hashed_array(texts, first), xxhash64(numbers, xxhash64(numbers)))
    expected = sorted(map(tuple, table.select(*hashes).collect()))
    assert sorted(zip(*ours, priorities(numbers), strict=True)) == expected


def test_texts_are_ordered_by_their_bytes():
    assert [TEXTS[i] for i in text_order(pa.array(TEXTS))] == sorted(TEXTS, key=str.encode)


@pytest.mark.parametrize(
    "values", [TEXTS, NUMBERS, [5, 3, 3, 4], [2**63 - 1, 2**63 - 2], [-(2**63)]]
)
def test_numbered_values_come_back(values):
    place, distinct = numbered(
        pa.chunked_array([values[:1], values[1:], values], pa.array(values).type)
    )
    assert len(distinct) == len(set(values))
    assert distinct.take(place).to_pylist() == values * 2
