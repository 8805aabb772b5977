"""The paper's figures and table as files."""

import pandas as pd
import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.slow_on_spark
TINY = ["--edges", ROOT / "docs/tiny/edges.csv", "--nodes", ROOT / "docs/tiny/people.csv"]
STARTS = {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xml"}


@pytest.mark.parametrize("ending", STARTS)
def test_figures_with_their_data(cli, tmp_path, monkeypatch, ending):
    monkeypatch.chdir(tmp_path)
    cli("rank", *TINY, "--output", "=a_b&c")
    command = ["report", "=a_b&c", "--figures", "figures", "--figure-format", ending]
    cli(*command)
    assert "--mode overwrite" in cli(*command, status=2).error
    cli(*command, "--mode", "overwrite")
    cli("explain", "zed", "bo", "--result", "=a_b&c", "--plot", f"figures/figure-1.{ending}")
    for number in ("1", "5", "7a", "7b", "8a", "8b", "9"):
        assert (
            (tmp_path / f"figures/figure-{number}.{ending}").read_bytes().startswith(STARTS[ending])
        )
    ranking, edges = pd.read_parquet("=a_b&c"), pd.read_csv(TINY[1])
    for row in pd.read_csv("figures/figure-8b.csv").itertuples():
        assert row.share_at_least == pytest.approx((ranking.normality >= row.value).mean())
    table = pd.read_csv("figures/table-1.csv").iloc[0].tolist()
    assert table == ["'=a_b&c", 10, len(edges), 2, 10, pytest.approx(ranking["size"].mean())]
    assert (
        rf"=a\_b\&c & 10 & {len(edges)} & 2 & 10 & "
        in (tmp_path / "figures/table-1.tex").read_text()
    )
