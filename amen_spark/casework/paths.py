"""Paths whose transfers follow each other in time. No Spark here.

A path's amount is that of its smallest transfer, since no more can have gone all the way. Two
transfers at one time may follow each other. No path visits an account twice.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

_NONE = -1.0
_MOST_STEPS_TRIED = 20_000
# A way along some accounts: when it arrives, its amount, and its transfers.
_Way = tuple[float, float, tuple[int, ...]]


@dataclass(frozen=True)
class Found:
    """Each path is a list of places among the transfers."""

    paths: list[list[int]]
    is_exhaustive: bool = True


class Network:
    """``src`` and ``dst`` are nodes' numbers; no ``time`` is unknown and no ``amount`` negative."""

    def __init__(self, src: np.ndarray, dst: np.ndarray, time: np.ndarray, amount: np.ndarray):
        tick = np.unique(time, return_inverse=True)[1]
        self._ticks = len(tick) + 1
        self._order = np.argsort(src * self._ticks + tick, kind="stable")
        self.src, self.dst, self.time, self.amount, self._tick = (
            values[self._order] for values in (src, dst, time, amount, tick)
        )

    @cached_property
    def _following(self) -> np.ndarray:
        """Each transfer's first possible successor; the end of the list if it has none."""
        leaves, arrives = (end * self._ticks + self._tick for end in (self.src, self.dst))
        found = np.searchsorted(leaves, arrives)
        return np.where(np.append(self.src, -1)[found] == self.dst, found, len(found))

    def leaving(self, node: int) -> np.ndarray:
        return np.arange(*np.searchsorted(self.src, [node, node + 1]))

    def best_amounts(self, goal: int, hops: int) -> list[np.ndarray]:
        """For 1, 2, ... steps at most: the most that can get from each transfer to the goal."""
        best = [np.where(self.dst == goal, self.amount, _NONE)]
        while len(best) < hops:
            later = pd.Series(best[-1][::-1]).groupby(self.src[::-1], sort=False).cummax()
            onward = np.append(later.to_numpy()[::-1], _NONE)[self._following]
            found = np.where(self.dst == goal, self.amount, np.minimum(self.amount, onward))
            if np.array_equal(found, best[-1]):
                break
            best.append(found)
        return best

    def paths(self, start: int, goal: int, hops: int, count: int, *, shortest: bool) -> Found:
        """The first ``count`` routes, each by its best transfers: the largest, or the shortest.

        A route is taken up in the order of the best that it could still become.
        """
        best, paths = self.best_amounts(goal, hops), list[list[int]]()
        heap: list[tuple[tuple[float, float], int, tuple[int, ...], list[_Way]]]
        heap = [((0, 0), 0, (start,), [(-np.inf, np.inf, ())])]
        for _ in range(_MOST_STEPS_TRIED):
            if not heap or len(paths) == count:
                return Found(paths)
            *_, route, ways = heapq.heappop(heap)
            if route[-1] == goal:
                paths.append(self._order[list(max(ways, key=lambda way: way[1])[2])].tolist())
                continue
            for node, onward, hopes in self._steps(route, ways, best[: hops + 1 - len(route)]):
                keys = [(-amount, len(route) + more) for more, amount in hopes]
                key = min(pair[::-1] for pair in keys) if shortest else min(keys)
                heapq.heappush(heap, (key, -len(route), (*route, node), onward))
        return Found(paths, is_exhaustive=not heap or len(paths) == count)

    def _steps(
        self, route: tuple[int, ...], ways: list[_Way], best: list[np.ndarray]
    ) -> Iterator[tuple[int, list[_Way], list[tuple[int, float]]]]:
        """Each next account, the ways to it, and by further steps, the most that could arrive."""
        if not best:
            return
        out = self.leaving(route[-1])
        # The ways are in the order of time, and each later one carries more.
        way = np.searchsorted([time for time, _, _ in ways], self.time[out], "right") - 1
        is_open = (way >= 0) & (best[-1][out] > _NONE) & ~np.isin(self.dst[out], route)
        out, way = out[is_open], way[is_open]
        carried = np.minimum(np.array([amount for _, amount, _ in ways])[way], self.amount[out])
        hopes = np.minimum(carried, [amounts[out] for amounts in best])
        for node, places in pd.Series(out).groupby(self.dst[out]).indices.items():
            onward: list[_Way] = []
            for place in places:
                if not onward or carried[place] > onward[-1][1]:
                    transfers = (*ways[way[place]][2], out[place])
                    onward.append((self.time[out[place]], carried[place], transfers))
            most = hopes[:, places].max(axis=1).tolist()
            yield int(node), onward, [pair for pair in enumerate(most) if pair[1] > _NONE]

    def paths_to(self, goal: int, hops: int, count: int, *, shortest: bool) -> Found:
        """The best path from each of the ``count`` accounts that have the best."""
        best = self.best_amounts(goal, hops)
        rows = pd.concat(
            pd.DataFrame({"node": self.src[on], "loss": -amounts[on], "more": more, "first": on})
            for more, amounts in enumerate(best)
            for on in [np.flatnonzero((amounts > _NONE) & (self.src != goal))]
        )
        order = ["more", "loss"] if shortest else ["loss", "more"]
        rows = rows.sort_values([*order, "node", "first"]).drop_duplicates("node").head(count)
        paths = []
        for loss, more, first in zip(rows["loss"], rows["more"], rows["first"], strict=True):
            path = [first]
            # No path with fewer steps carries as much, so this one has no loop.
            for amounts in best[:more][::-1]:
                out = self.leaving(self.dst[path[-1]])
                path.append(out[(out >= self._following[path[-1]]) & (amounts[out] >= -loss)][0])
            paths.append(self._order[path].tolist())
        return Found(paths)


def reached(rows: pd.DataFrame, start: int, hops: int, nodes: int) -> np.ndarray:
    """For each transfer, the first step at which money from the start can take it; else 0."""
    src, dst, time = (rows[name].to_numpy() for name in ("src", "dst", "time"))
    arrival, step = np.full(nodes, np.inf), np.zeros(len(rows), int)
    arrival[start] = -np.inf
    for number in range(1, hops + 1):
        if not len(new := np.flatnonzero((step == 0) & (time >= arrival[src]))):
            break
        step[new] = number
        np.minimum.at(arrival, dst[new], time[new])
    return step
