import pytest

from amen_spark.cli.java import are_small, tuning


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sizes = {"a.csv": 3_000_000, "flat/part-0": 600_000, "flat/part-1": 600_000, "lake/day=1/p": 1}
    for name, size in sizes.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(bytes(size))


@pytest.mark.parametrize(
    ("locations", "expected"),
    [
        (["a.csv"], True),
        (["flat"], True),
        (["a.csv", "flat"], False),
        (["lake"], False),
        (["flat/part-*"], False),
        (["s3a://bucket/edges"], False),
        (["table:lake.edges"], False),
        (["missing.csv"], False),
    ],
)
def test_only_inputs_known_to_be_small_count_as_small(files, locations, expected):
    assert are_small(locations) is expected


def test_only_a_brief_run_goes_without_the_optimizing_compiler():
    assert "-XX:TieredStopAtLevel=1" in tuning("", is_brief=True)
    assert "-XX:TieredStopAtLevel=1" not in tuning("", is_brief=False)
