"""The report in a real browser, on a graph whose names are full of markup."""

import itertools
import shutil

import networkx as nx
import pandas as pd
import pytest

from amen_spark.cli.main import main
from amen_spark.explanation import surroundings
from tests.cases import random_case
from tests.oracle import Case, Oracle

pytestmark = pytest.mark.slow_on_spark

MARKUP = "</script><img src=x onerror=alert(1)>\"'<!-- $x$"
PLAIN = random_case(41, components=12, kinds=["binary"])
CASE = Case(
    PLAIN.edges,
    [(node, f"{name}{MARKUP}", *rest) for node, name, *rest in PLAIN.attributes],
    {f"{name} {MARKUP}": nodes for name, nodes in PLAIN.neighborhoods.items()},
)
RANKED = sorted(((r["rank"], c, r) for c, r in Oracle(CASE).ranking().items() if r["rank"]))


@pytest.fixture(scope="module")
def folder(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    ids = sorted({node for edge in CASE.edges for node in edge})
    tables = {
        "edges": pd.DataFrame(CASE.edges, columns=["src", "dst"]),
        "attributes": pd.DataFrame(
            [r[:3] for r in CASE.attributes], columns=["node", "attribute", "value"]
        ),
        "nodes": pd.DataFrame({"id": ids, "shown": [f"{MARKUP} {i}" for i in ids]}),
        "neighborhoods": pd.DataFrame(
            [(c, n) for c, ns in CASE.neighborhoods.items() for n in ns],
            columns=["neighborhood", "node"],
        ),
    }
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet")
    inputs = [f"--{name}={folder}/{name}.parquet" for name in tables]
    outputs = [f"--output={folder}/result", f"--report={folder}/report.html"]
    assert (
        main(
            [
                "rank",
                *inputs,
                *outputs,
                "--name-column=shown",
                "--measures=deviation,ring",
                "--rows",
            ]
        )
        == 0
    )
    return folder


def column(page, number):
    return page.locator(f"#table tbody td:nth-child({number})").all_text_contents()


def test_sort_search_and_select(opened, folder):
    with opened(folder / "report.html") as page:
        assert "unknown member" in page.inner_text(".warning")
        page.get_by_label("Both").check()
        assert column(page, 2) == [name for _, name, _ in RANKED]
        for _ in range(2):
            page.get_by_role("button", name="Size").click()
        assert column(page, 4) == [
            str(n) for n in sorted((r["size"] for *_, r in RANKED), reverse=True)
        ]

        page.get_by_label("Search").fill("MIX 3 </script>")
        rank, name, row = next(entry for entry in RANKED if entry[1].startswith("mix 3"))
        assert column(page, 2) == [name]
        page.click("#table tbody tr")
        assert page.inner_text("#title") in (f"#{rank}: {name}", f"Rank {rank}: {name}")
        assert row["focus"][0][0] in page.inner_text("#explanation")
        assert page.locator("#drawing circle[tabindex]").count() == row["size"]
        assert (
            page.locator("#drawing line").count() == row["internal_edges"] + row["boundary_edges"]
        )
        page.locator("#drawing circle[tabindex]").first.hover()
        assert page.inner_text("#hover").startswith(MARKUP)
        assert (
            page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6
        )


def test_the_keyboard_alone_selects(opened, folder):
    with opened(folder / "report.html") as page:
        page.get_by_label("Search").focus()
        for _ in range(page.locator("#table th").count() + 1):
            page.keyboard.press("Tab")
        page.keyboard.press("ArrowDown")
        assert page.inner_text("#title") == f"#2: {RANKED[1][1]}"


def test_stored_results_are_overlaid_and_large_neighborhoods_sampled(
    opened, cli, folder, tmp_path, monkeypatch
):
    monkeypatch.setattr(surroundings, "MOST_EDGES_OF_ONE", 0)
    monkeypatch.setattr(surroundings, "_SAMPLED_BOUNDARY", 2)
    orphan = shutil.copytree(folder / "result", tmp_path / "orphan")
    manifest = orphan / "_manifest.json"
    manifest.write_text(manifest.read_text().replace("edges.parquet", "gone.parquet"))
    report = tmp_path / "both.html"
    assert "no such file" in cli("report", folder / "result", orphan, "--report", report).err
    with opened(report) as page:
        assert page.locator("header details").count() == 2
        assert "This drawing is a sample" in page.inner_text("#sampled")
    assert "--mode overwrite" in cli("report", orphan, "--report", report, status=2).error
    (theirs := tmp_path / "theirs.html").write_text("<p>Notes</p>")
    assert (
        "not a file of ours"
        in cli("report", orphan, "--report", theirs, "--mode", "overwrite", status=2).error
    )


def test_reviews_survive_a_reload_and_come_back_as_labels(opened, cli, tmp_path):
    clubs = nx.planted_partition_graph(8, 6, 0.9, 0.01, seed=0)
    clubs.add_edges_from(itertools.combinations(range(0, 48, 6), 2))
    odd = ["=1+1", '"quoted", twice', "'kept", "-5", "__proto__", "007", "@x", "Zoë"]
    name = {node: f"{odd[node % 8]}{node // 8 or ''}" for node in clubs}
    tables = {
        "edges": pd.DataFrame([(name[u], name[v]) for u, v in clubs.edges], columns=["src", "dst"]),
        "nodes": pd.DataFrame({"id": name.values(), "club": [f"c{n // 6}" for n in name]}),
    }
    for flag, table in tables.items():
        table.to_parquet(tmp_path / flag)
    rank = ["rank", *(f"--{flag}={tmp_path / flag}" for flag in tables), "--mode", "overwrite"]
    rank += ["--output", tmp_path / "out", "--report", tmp_path / "page.html"]
    cli(*rank, "--rank-by", "ring")
    with opened(tmp_path / "page.html") as page:
        assert page.locator("#drawing circle.ring").count() == 8
        assert "8 members are densely linked" in column(page, 5)[0]
        assert "like it)" in " ".join(column(page, 5))
        page.get_by_label("Both").check()
        marked = dict(zip(column(page, 2), itertools.cycle(["fraud", "fine"])))
        for place, verdict in enumerate(marked.values()):
            page.locator("#table tbody tr").nth(place).click()
            page.get_by_role("button", name=verdict.title(), exact=True).click()
        page.locator("#table tbody tr").nth(2).press("0")
        marked[column(page, 2)[2]] = "fine"
        page.reload()
        page.get_by_label("Both").check()
        assert dict(zip(column(page, 2), column(page, 6), strict=True)) == marked
        with page.expect_download() as download:
            page.click("#download")
        download.value.save_as(tmp_path / "labels.csv")
    cells = pd.read_csv(tmp_path / "labels.csv", dtype=str).neighborhood
    assert cells.str.startswith("'").any()
    assert not cells.str.startswith(tuple("=+-@")).any()

    assert "name no neighborhood" not in cli(*rank, "--labels", tmp_path / "labels.csv").err
    reasons = pd.read_parquet(tmp_path / "out").set_index("neighborhood").risk_reason
    assert reasons[reasons.str.startswith("reviewed")].str[10:].to_dict() == marked
    with opened(tmp_path / "page.html") as page:
        assert page.inner_text("#download") == f"Download {len(marked)} labels"
        assert not set(column(page, 2)) & set(marked)


def test_the_readmes_loop_goes_round_twice(opened, cli, tmp_path):
    graph = nx.disjoint_union(nx.gnm_random_graph(380, 1200, seed=0), nx.complete_graph(20))
    pd.DataFrame(graph.edges, columns=["src", "dst"]).to_csv(tmp_path / "e.csv", index=False)
    rank = ["rank", "--edges", tmp_path / "e.csv", "--survey", "--mode", "overwrite"]
    rank += ["--output", tmp_path / "out", "--report", tmp_path / "page.html"]
    labels, reviewed, frauds = [], set(), []
    for _ in range(2):
        cli(*rank, *labels)
        with opened(tmp_path / "page.html") as page:
            shown = [int(name) for name in column(page, 2)[:10]]
            reasons = column(page, 5)[:10]
            for place, name in enumerate(shown):
                page.locator("#table tbody tr").nth(place).press("1" if name >= 380 else "0")
            with page.expect_download() as download:
                page.click("#download")
            download.value.save_as(tmp_path / "labels.csv")
        assert not reviewed & set(shown)
        assert any(why.startswith("at random") for why in reasons) == (not labels)
        reviewed |= set(shown)
        frauds.append(sum(name >= 380 for name in shown))
        labels = ["--labels", tmp_path / "labels.csv"]
        assert set(pd.read_csv(tmp_path / "labels.csv").neighborhood) == reviewed
    assert 0 < frauds[0] < frauds[1] == 10


def test_transfers_are_arrows_as_wide_as_their_amounts(opened, cli, tmp_path):
    hub = MARKUP
    rows = [(f"payer {n}", hub, 100 * n, f"2026-01-0{n}") for n in range(1, 6)]
    rows.append((hub, "exit", 1_450, "2026-01-06"))
    pd.DataFrame(rows, columns=["src", "dst", "sum", "on"]).to_parquet(tmp_path / "e")
    columns = ["--column", "amount=sum", "--column", "time=on", "--min-size", 3]
    outputs = ["--output", tmp_path / "out", "--report", tmp_path / "page.html"]
    cli("rank", "--edges", tmp_path / "e", *columns, "--survey", *outputs)
    with opened(tmp_path / "page.html") as page:
        widths = {
            arrow.text_content(): float(arrow.get_attribute("stroke-width"))
            for arrow in page.locator("#drawing path.flow").all()
        }
        assert sorted(widths, key=widths.get) == [f"{a} \u2192 {b}: {x:,}" for a, b, x, _ in rows]
        bars = [page.locator(f"#timeline rect.{way}").count() for way in ("in", "out")]
        assert bars == [5, 1]
