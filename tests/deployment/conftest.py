import pandas as pd
import pytest

from amen_spark.cli.main import main
from tests.deployment.services import facebook, flags, graph_flags, groups_in


@pytest.fixture(scope="session")
def local_result(spark, shared, tmp_path_factory):
    """The ego-facebook circles, ranked locally and checked against the outside values."""
    out = tmp_path_factory.mktemp("local") / "result"
    assert main(["rank", *flags(facebook(shared)), "--output", str(out), "--quiet"]) == 0
    expected = pd.read_csv(shared / "expected/ego-facebook-circles.csv").set_index("neighborhood")
    found = pd.read_parquet(out).set_index("neighborhood").normality[expected.index]
    assert found.tolist() == pytest.approx(expected.paper_l2.tolist(), abs=1e-9)
    return out


@pytest.fixture(scope="session")
def local_groups(spark, shared, tmp_path_factory):
    out = tmp_path_factory.mktemp("local") / "groups"
    assert main(["find", *graph_flags(shared), "--output", str(out), "--quiet", "--show=0"]) == 0
    groups = groups_in(out)
    assert len(groups) > 4039
    return groups
