from amen_spark.runtime.machine import parse_size


def test_sizes_as_spark_writes_them():
    assert [parse_size(s) for s in ("2g", "512", "1GB", "7b")] == [2**31, 2**29, 2**30, 7]
