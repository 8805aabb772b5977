"""Paths against a search that tries every sequence of transfers."""

import numpy as np
import pandas as pd
import pytest

from amen_spark.casework import accounts, tracing
from amen_spark.casework.paths import Network


def random_transfers(seed):
    random = np.random.default_rng(seed)
    count, nodes = random.integers(5, 45), random.integers(3, 9)
    rows = random.integers([0, 0, 0, 0], [nodes, nodes, 6, 7], (count, 4))
    return [tuple(map(int, row)) for row in rows if row[0] != row[1]]


def every_route(rows, start, hops, shut=()):
    """By its accounts, the most that can have gone along each route."""
    best = {}

    def extend(route, time, amount):
        for src, dst, at, size in rows if len(route) <= hops and route[-1] not in shut else ():
            if src == route[-1] and at >= time and dst not in route:
                longer = (*route, dst)
                best[longer] = max(best.get(longer, -1), min(amount, size))
                extend(longer, at, min(amount, size))

    extend((start,), -np.inf, np.inf)
    return best


def checked(steps):
    route = (steps[0][0], *(step[1] for step in steps))
    assert [step[0] for step in steps] == list(route[:-1])
    assert [step[2] for step in steps] == sorted(step[2] for step in steps)
    return route, min(step[3] for step in steps)


def order(route, amount, shortest=False):
    return (-amount, len(route))[:: -1 if shortest else 1]


@pytest.mark.parametrize("shortest", [False, True])
def test_the_best_routes_between_two_accounts(shortest):
    seen = 0
    for seed in range(150):
        if not (rows := random_transfers(seed)):
            continue
        hops, count = 1 + seed % 5, 1 + seed % 7
        routes = {r: x for r, x in every_route(rows, 0, hops).items() if r[-1] == 1}
        found = Network(*np.array(rows).T).paths(0, 1, hops, count, shortest=shortest)
        paths = [checked([rows[place] for place in path]) for path in found.paths]
        assert all(routes[route] == amount for route, amount in paths)
        assert len(dict(paths)) == len(paths)
        expected = sorted(order(*pair, shortest) for pair in routes.items())[:count]
        assert [order(*pair, shortest) for pair in paths] == expected
        seen += len(paths)
    assert seen > 150


def test_the_best_route_from_every_account():
    for seed in range(80):
        if not (rows := random_transfers(seed)):
            continue
        hops, expected = 1 + seed % 4, {}
        for start in range(1, 9):
            routes = [order(r, x) for r, x in every_route(rows, start, hops).items() if r[-1] == 0]
            expected |= {start: min(routes)} if routes else {}
        found = Network(*np.array(rows).T).paths_to(0, hops, 99, shortest=False)
        paths = [checked([rows[place] for place in path]) for path in found.paths]
        assert {route[0]: order(route, amount) for route, amount in paths} == expected


def traced(tmp_path, rows, *ids, **options):
    import amen_spark as amen

    pd.DataFrame(rows, columns=["src", "dst", "day", "sum"]).to_parquet(tmp_path / "e")
    options.setdefault("column", {"time": "day", "amount": "sum"})
    result = amen.run("trace", ids=list(ids), edges=tmp_path / "e", **options)
    return result, [path for _, path in result.findings.groupby("path")]


@pytest.mark.parametrize("is_large", [False, True])
def test_the_command_stops_at_a_hub_and_says_so(spark, tmp_path, monkeypatch, is_large):
    rows = [(a, b, day, size + 1) for a, b, day, size in random_transfers(4) + random_transfers(7)]
    rows += [(0, 99, 0, 50), (99, 1, 5, 50), *((99, 100 + n, 3, 60) for n in range(300))]
    monkeypatch.setattr(accounts, "LEAST_HUB", 100)
    if is_large:
        monkeypatch.setattr(tracing, "MOST_TRANSFERS", 200)
    routes = every_route(rows, 0, 3, shut=[99])
    result, paths = traced(tmp_path, rows, 0, 1, hops=3, show=4)
    expected = sorted(order(r, x) for r, x in routes.items() if r[-1] == 1)[:4]
    assert [(-path.amount.min(), len(path) + 1) for path in paths] == expected != []
    for step in result.findings.itertuples(index=False):
        assert (int(step[2]), int(step.to), int(step.when[5:]), step.amount) in rows
    assert "99 (302 partners)" in str(result)
    result, paths = traced(tmp_path, rows, 0, show=99)
    assert {int(path.to.iloc[-1]) for path in paths} == {route[-1] for route in routes}
    assert f"can have reached {len(paths)} accounts within 3 steps" in str(result)


@pytest.mark.slow_on_spark
def test_what_limits_a_trace_is_said(spark, cli, tmp_path, monkeypatch):
    rows = [
        ("a", "b", 5, 10),
        ("b", "c", 4, 10),
        ("a", "x", 1, 1),
        ("x", "y", 2, 2),
        ("y", "c", 3, 3),
    ]
    assert [path.to.tolist() for path in traced(tmp_path, rows, "a", "c")[1]] == [["x", "y", "c"]]
    result, paths = traced(tmp_path, rows, "a", "c", column={"amount": "sum"})
    assert [len(path) for path in paths] == [2, 3] and "shortest paths" in str(result)
    assert "No path was found from c to a" in str(traced(tmp_path, rows, "c", "a")[0])
    result, paths = traced(tmp_path, rows, "c", "a", column={})
    assert len(paths) == 2 and "followed both ways" in str(result)
    assert "No node is called 'q'" in cli("trace", "q", "--edges", tmp_path / "e", status=2).error
    monkeypatch.setattr(tracing, "MOST_TRANSFERS", 2)
    assert "only those above 2 were" in str(traced(tmp_path, rows, "a")[0])
