"""Results held in memory, so that scoring can be tested on trajectories with known answers."""

from dataclasses import asdict, dataclass, field
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.store.parts import Part
from operating_models.scenario_settings import ScenarioSettings
from operating_models.stock import Units

FIRST_YEAR = 2001
HIGHEST_SSB = 2.0


@dataclass(frozen=True)
class MadeUpScenario:
    name: str
    years: list[int]
    scoring: dict[str, Any]
    weight: float = 1.0
    role: str = "reference"
    stock: str = "cod"
    population: str = ""
    units: Units = field(default_factory=lambda: Units(ssb="eggs", biomass="t"))
    max_f: float = 3.0
    f_column: str = "f"
    catch_equation: str = "baranov"
    settings: dict[str, Any] = field(default_factory=lambda: asdict(ScenarioSettings()))


class MadeUpResults:
    """`data[scenario][procedure][column]` is `(year, replicate)`. Blocks end at `cuts` too."""

    def __init__(self, data, *, cuts=(), points=None, scenarios=None, folder=None, **scoring):
        self.data, self.points, self.folder = data, points or {}, Path(folder or "made_up")
        first = next(iter(data.values()))
        self.procedures = list(first)
        self.columns = list(first[self.procedures[0]])
        years, self.replicates = first[self.procedures[0]][self.columns[0]].shape
        self.cuts = sorted({*range(0, self.replicates, 1000), *cuts, self.replicates})
        self.manifest, self.swept, self.plugins = {"scenarios": []}, {}, []
        scoring = {"limits": [1.0], "f_limit": 1.0, "f_target": 0.5, "periods": "all"} | scoring
        span = list(range(FIRST_YEAR, FIRST_YEAR + years))
        self.scenarios = [
            MadeUpScenario(name, span, scoring, **(scenarios or {}).get(name, {})) for name in data
        ]

    populations = ()

    def by_population(self, part):
        return [part]

    def procedure_settings(self, label, population=""):
        return {"name": label, "estimator": {}}

    def history(self):
        return pd.DataFrame({"scenario": list(self.data), "ssb": HIGHEST_SSB})

    def parts(self):
        return self.planned

    @property
    def planned(self):
        return [Part(name, *ends, Path()) for name in self.data for ends in pairwise(self.cuts)]

    def missing(self):
        return []

    def blocks(self, part, columns, procedures):
        for block, label in product(part.ranges(), procedures):
            stored = self.data[part.scenario][label]
            yield label, block.start, {k: stored[k][:, block.start : block.stop] for k in columns}

    def reference(self, scenario, name):
        return np.array(self.points[name] if name in self.points else [float(name)], dtype=float)


def one_run(columns, **options):
    """One procedure in one scenario."""
    arrays = {name: np.asarray(values) for name, values in columns.items()}
    return MadeUpResults({"base": {"rule": arrays}}, **options)


def wandering(random, years, replicates, rho=0.7):
    """A stationary AR(1) series with unit variance."""
    series = random.standard_normal((years, replicates))
    for year in range(1, years):
        series[year] = rho * series[year - 1] + np.sqrt(1 - rho**2) * series[year]
    return series


def every_column(seed, years=12, replicates=300, shift=0.0):
    """Correlated years, and a signal that knows something of SSB."""
    random = np.random.default_rng(seed)
    state, noise, effort = (wandering(random, years, replicates) for _ in range(3))
    ssb = np.exp(0.5 * state + 0.3 + shift)
    statistic, f = ssb * np.exp(0.4 * noise), np.minimum(3.0, np.exp(effort - 0.3))
    tac = np.where(statistic < 0.6, 0.0, np.where(statistic < 1.2, 40.0, np.inf))
    return {
        "ssb": ssb,
        "f": f,
        "catch": np.minimum(tac, 50 * ssb * f),
        "tac": tac,
        "signal": (statistic <= 1.1).astype(np.int8),
        "statistic": statistic,
        "shortfall": np.maximum(0.0, effort - 1),
        "advice_failed": noise > 1.5,
        "estimated_ssb": np.where(noise > 1.5, np.nan, statistic),
        "estimated_f": f * np.exp(0.2 * noise),
        "lagged_f": f,
        "ssb_unfished": ssb + 1,
    }
