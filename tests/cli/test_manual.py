"""The manual's two pages of commands, run as they stand there; and its links."""

import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.conftest import ROOT


def commands_in(page):
    text = (ROOT / "docs" / page).read_text().replace("\\\n", " ")
    return [shlex.split(line) for line in re.findall(r"^amen-spark (.*)", text, re.MULTILINE)]


@pytest.mark.full
@pytest.mark.slow_on_spark
def test_the_walk_through(cli, tmp_path, monkeypatch):
    pytest.importorskip("uvicorn")
    from tests.review.test_review import serving

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for command in commands_in("walkthrough.md"):
        if command[0] != "review":
            cli(*command)
            continue
        truth = pd.read_parquet("bank/labels.parquet").groupby("label").head(20)
        with serving(command[2], command[4]) as server:
            for label, ids in truth.groupby("label").id:
                verdict = {"ids": list(map(str, ids)), "label": ("fine", "fraud")[label]}
                assert server.ask("/api/verdicts", verdict | {"reviewer": "first"})[0] == 200
    accounts = {
        row[:2] for row in list(openpyxl.load_workbook("cases.xlsx")["Accounts"].values)[1:]
    }
    first = pd.read_parquet("cases").query("rank <= 3")
    assert accounts == {(f"Case {row.neighborhood}", str(row.node)) for row in first.itertuples()}
    assert len(accounts) >= 9 and Path("money.gexf").exists()


@pytest.mark.full
@pytest.mark.slow_on_spark
def test_the_papers_experiments(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in commands_in("paper.md"):
        cli(*command)
    assert len(list(tmp_path.rglob("figure-*.pdf"))) == 8
    assert pd.read_parquet("tested").p_value.median() == 1 / 20


def test_every_link_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [
                re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles
            ], page
