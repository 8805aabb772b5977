"""--fill and profile, on two clubs whose missing values are known."""

import itertools

import networkx as nx
import pandas as pd
import pytest

import amen_spark as amen

EDGES = pd.DataFrame(
    [pair for club in (range(6), range(6, 12)) for pair in itertools.combinations(club, 2)]
    + [(5, 6), (0, 12), (12, 13)],
    columns=["src", "dst"],
)
WHOLE = pd.DataFrame(
    {"id": n, "town": ("Oslo", "Rome")[other], "age": (20.0, 60.0)[other], "skis": not other,
     "likes": (["tea", "go"], ["jam"])[other]}
    for n in range(14)
    for other in [int(5 < n < 12)]
)  # fmt: skip
GAPPED = WHOLE[~WHOLE.id.isin([1, 12, 13])].astype({"skis": object})
GAPPED.loc[8, ["town", "age"]], GAPPED.loc[9, ["skis", "likes"]] = None, None


def scores(**options):
    result = amen.run("rank", edges=EDGES, **options)
    return result.to_pandas().set_index("neighborhood").normality.sort_index(), result


@pytest.mark.parametrize(
    "plan", ["broadcast", pytest.param("join", marks=pytest.mark.slow_on_spark)]
)
def test_every_kind_of_gap_is_filled(spark, tmp_path, plan):
    GAPPED.to_parquet(tmp_path / "n")
    found, result = scores(nodes=tmp_path / "n", fill=True, plan=plan)
    assert found.tolist() == pytest.approx(scores(nodes=WHOLE)[0].tolist())
    assert "Filled in 19 values of 5 nodes" in str(result)
    [explained] = amen.run("explain", ids=[7], result=result).explanations
    assert explained["guessed"] == [
        {"node": 8, "attributes": ["age", "town"]},
        {"node": 9, "attributes": ["likes=jam", "skis"]},
    ]
    assert "2 members are guesses from their neighbors: 8, 9" in " ".join(explained["summary"])


@pytest.mark.slow_on_spark
def test_rows_of_text_ids_and_the_advice(spark):
    def rows(table):
        found = table.explode("likes").dropna(subset="likes")
        return pd.DataFrame({"node": "n" + found.id.astype(str), "attribute": found.likes})

    edges = "n" + EDGES.astype(str)
    ranked = [
        amen.run("rank", edges=edges, attributes=rows(table), fill=fill)
        for table, fill in ((WHOLE, False), (GAPPED, True), (GAPPED, False))
    ]
    whole, filled, _ = (result.to_pandas().set_index("neighborhood").normality for result in ranked)
    assert filled.to_dict() == pytest.approx(whole.to_dict())
    assert ["--fill guesses" in str(result) for result in ranked] == [False, False, True]
    with pytest.raises(amen.InputError, match="not both"):
        scores(nodes=GAPPED, fill=True, shuffles=3)


def test_profile_stores_guesses_with_their_evidence(spark, tmp_path):
    result = amen.run("profile", edges=EDGES, nodes=GAPPED, output=tmp_path / "guesses")
    rows = pd.read_parquet(tmp_path / "guesses").set_index(["node", "attribute"])
    assert set(rows.index.get_level_values("node")) == {1, 8, 9, 12, 13}
    assert rows.loc[(8, "town=Rome"), ["score", "evidence"]].tolist() == [
        1,
        "5 of 5 known neighbor(s) have it",
    ]
    assert rows.value[8, "age"] == pytest.approx(60)
    assert rows.neighbors[13, "likes=tea"] == 0 and (9, "skis") not in rows.index
    assert result.manifest["validation"]["recall"] == 1 and "recall at 10 is 1.000" in str(result)


@pytest.mark.slow_on_spark
def test_assortativity_is_newmans(spark):
    graph = nx.karate_club_graph()
    for node, data in graph.nodes(data=True):
        data |= {"age": 20 + node * 7 % 40, "paid": int(node < 9)}
    found = amen.run("inspect", graph=graph).findings.set_index("attribute").assortativity
    expected = {name: nx.numeric_assortativity_coefficient(graph, name) for name in ("age", "paid")}
    expected["club"] = nx.attribute_assortativity_coefficient(graph, "club")
    assert found.to_dict() == pytest.approx(expected)
