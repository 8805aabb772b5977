"""--shuffles, against every possible deal of a small graph and against SciPy."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

import amen_spark as amen
from amen_spark.ranking import significance
from tests.oracle import Case, Oracle

EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 5), (3, 5), (5, 6)]


def shuffled(edges, rows, shuffles, **options):
    edges = pd.DataFrame(edges, columns=["src", "dst"])
    rows = pd.DataFrame(rows, columns=["node", "attribute"])
    result = amen.run("rank", edges=edges, attributes=rows, shuffles=shuffles, **options)
    return result.to_pandas().set_index("neighborhood").sort_index()


@pytest.mark.slow_on_spark
def test_against_every_deal(spark):
    def normality(holders):
        rows = [(n, "red" if n in holders else "blue", None, None) for n in range(7)]
        return [row["normality"] for _, row in sorted(Oracle(Case(EDGES, rows)).ranking().items())]

    deals = np.array([normality(holders) for holders in itertools.combinations(range(7), 3)])
    count, exact = 60, (deals >= deals[0] - 1e-9).mean(axis=0)
    found = shuffled(EDGES, [(n, "red" if n < 3 else "blue") for n in range(7)], count)
    reached = found.p_value * (1 + count) - 1
    assert reached.tolist() == pytest.approx(reached.round().tolist())
    assert (abs(reached / count - exact) <= 4 * np.sqrt(exact * (1 - exact) / count)).all()
    assert (abs(found.expected - deals.mean(axis=0)) < 4 * deals.std(axis=0) / count**0.5).all()
    assert found.q_value.tolist() == pytest.approx(false_discovery_control(found.p_value))


@pytest.mark.slow_on_spark
def test_small_p_values_are_as_rare_as_their_level_under_the_null(spark):
    edges, random = nx.gnm_random_graph(1500, 4000, seed=0).edges, np.random.default_rng(0)
    found = shuffled(edges, random.integers([1500, 6], size=(3000, 2)), 19).p_value.dropna()
    for level in (0.05, 0.2, 0.5):
        assert level / 2 < (found <= level + 1e-9).mean() < level + 0.04


@pytest.mark.full
def test_every_plan_deals_alike(spark, monkeypatch):
    monkeypatch.setattr(significance, "_ADDED_AT_ONCE", 1)
    rows = [(node, name) for node in range(6) for name in "abc"[node % 2 : 1 + node % 3]]
    plans = ("broadcast", "join", "rows")
    first, *others = (
        shuffled(EDGES, rows, 2, plan=plan)[["expected", "p_value"]] for plan in plans
    )
    assert first.expected.nunique() > 3
    for other in others:
        pd.testing.assert_frame_equal(first, other, atol=1e-9)
