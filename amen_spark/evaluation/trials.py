"""Draw the trials of the detection experiment. Only the sampled egonets reach the driver."""

from dataclasses import dataclass

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from amen_spark.errors import InputError, require_choice
from amen_spark.evaluation.perturbation import MODES, Egonet, Perturbation, perturb
from amen_spark.graph.edges import both_directions
from amen_spark.graph.prepared import PreparedGraph
from amen_spark.runtime.frames import to_arrow

_POOL_SIZE = 100_000
_LEAST_EGOS = 10


@dataclass(frozen=True)
class Sweep:
    modes: tuple[str, ...] = ("structure", "attributes", "both")
    intensities: tuple[float, ...] = (0.1, 0.2, 0.3, 0.4, 0.5)
    seeds: tuple[int, ...] = (0, 1, 2)
    egos: int = 400
    marked_share: float = 0.05

    def __post_init__(self) -> None:
        for mode in self.modes:
            require_choice("A perturbation", mode, MODES)
        rules = {
            "--intensities are above 0 and at most 1": all(0 < p <= 1 for p in self.intensities),
            "--seeds are at least 0": all(seed >= 0 for seed in self.seeds),
            f"--egos is at least {_LEAST_EGOS}": self.egos >= _LEAST_EGOS,
            "--marked-share is above 0 and at most 0.5": 0 < self.marked_share <= 0.5,
            "no list is empty": bool(self.modes and self.intensities and self.seeds),
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError(f"Cannot run this experiment. Make sure that {rule}.")


@dataclass(frozen=True)
class Trial:
    """The first ``marked`` of the ``egos`` are the anomalies. Nodes go by their keys."""

    mode: str
    intensity: float
    seed: int
    egos: np.ndarray
    marked: int
    change: Perturbation


def draw_trials(graph: PreparedGraph, sweep: Sweep) -> list[Trial]:
    """``graph`` has as its neighborhoods the egonets of the wanted sizes."""
    if graph.counts.neighborhoods < _LEAST_EGOS:
        raise InputError(
            f"Only {graph.counts.neighborhoods} egonets have the wanted size, and the experiment "
            f"needs {_LEAST_EGOS}. Widen --min-size and --max-size."
        )
    samples = {seed: _sample(graph.neighborhoods, "c", seed, sweep.egos) for seed in sweep.seeds}
    marked = max(1, round(sweep.marked_share * min(sweep.egos, graph.counts.neighborhoods)))
    donors = {
        seed: _sample(graph.neighborhoods, "c", -1 - seed, 2 * marked)
        for seed in (sweep.seeds if "spliced" in sweep.modes else ())
    }
    wanted = [*(egos[:marked] for egos in samples.values()), *donors.values()]
    egonets = _egonets(graph, np.unique(np.concatenate(wanted)))
    pool = _sample(graph.nodes, "node", 0, _POOL_SIZE)
    trials = []
    for mode in sweep.modes:
        for intensity in sweep.intensities:
            for seed, egos in samples.items():
                rng = np.random.default_rng([seed, MODES.index(mode), round(intensity * 10**6)])
                change = perturb(
                    [egonets[ego] for ego in egos[:marked]],
                    pool,
                    mode,
                    intensity,
                    rng,
                    [egonets[ego] for ego in donors.get(seed, ())],
                )
                trials.append(Trial(mode, intensity, seed, egos, marked, change))
    return trials


def _sample(table: DataFrame, key: str, seed: int, count: int) -> np.ndarray:
    drawn = table.select(key, F.xxhash64(F.lit(f"sample {seed}"), key).alias("order"))
    return to_arrow(drawn.orderBy("order").limit(count)).sort_by("order")[key].to_numpy()


def _egonets(graph: PreparedGraph, egos: np.ndarray) -> dict[int, Egonet]:
    members = egonet_members(graph.edges, egos)
    inside = graph.edges.join(members.toDF("c", "src"), "src").join(
        members.toDF("c", "dst"), ["c", "dst"]
    )
    edges = to_arrow(inside).to_pandas().sort_values(["src", "dst"])
    found = {}
    for ego, rows in edges.groupby("c"):
        ends = rows[["src", "dst"]].to_numpy()
        found[ego] = Egonet(ego, np.unique(ends), ends)
    return found


def egonet_members(edges: DataFrame, egos: np.ndarray) -> DataFrame:
    """``c`` and ``node``; an ego that has lost its edges is alone in its egonet."""
    chosen = edges.sparkSession.createDataFrame([(ego,) for ego in egos.tolist()], "c long")
    neighbors = both_directions(edges).toDF("c", "node").join(F.broadcast(chosen), "c")
    return neighbors.union(chosen.select("c", "c"))
