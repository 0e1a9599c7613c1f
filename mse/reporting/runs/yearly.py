"""What the plots need of one procedure in one scenario, summed by year a block at a time."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from mse.reporting.runs.quantiles import YearlyCounts
from mse.scoring.statistics.quantities import QUADRANTS, quadrants_by_year
from mse.scoring.statistics.reach import COLUMNS, at_bound
from mse.scoring.tallies import by_replicate
from mse.store.stored import StoredResults, StoredScenario
from mse_base.arrays import Floats
from operating_models.dynamics.food_web import PREDATOR
from operating_models.dynamics.population import BY_AREA
from operating_models.fishery.controls import CONTROL_STARTS

# A column, and the reference point that it is divided by: a limit, "f_limit", or "" for none.
# The column "f" is the F that a scenario speaks in, which may be Fbar.
Quantity = tuple[str, str]

F_RATIO: Quantity = "f", "f_limit"
MOST_LIMITS = 8
SAMPLED = 80
AT_BOUND = "at_bound"
_PLOTTED = "ssb", "recruitment", "f", "catch"
_STARTS = "index_", PREDATOR, *(f"{each}_" for each in BY_AREA)


class Yearly:
    """`counts` give each quantity's quantiles, and `first` has its first replicates.

    `quadrants` counts the replicates `(quadrant, year)` at each limit. `totals` has some columns'
    sum in each year, and the number of values in it.
    """

    def __init__(
        self, stored: Sequence[str], scenario: StoredScenario, points: Mapping[str, Floats]
    ) -> None:
        """`stored` are the run's columns. `points` are the limits and "f_limit", or none."""
        self._f_column, self._max_f, self._points = scenario.f_column, scenario.max_f, points
        years, limits = len(scenario.years), [name for name in points if name != "f_limit"]
        plotted = [c for c in stored if c in _PLOTTED or c.startswith(_STARTS)]
        quantities = [(column, "") for column in plotted if column != "ssb_unfished"]
        quantities += [*(("ssb", name) for name in limits), *([F_RATIO] if limits else [])]
        averaged = [
            c for c in stored if c.startswith(CONTROL_STARTS) or c in ("catch", "shortfall")
        ]
        read = {*(column for column, _ in quantities), *averaged} | COLUMNS & set(stored)
        self.columns = sorted(read | {self._f_column} if "f" in read else read) or [stored[-1]]
        self.replicates = 0
        self.counts = {each: YearlyCounts(years) for each in quantities}
        self.first: dict[Quantity, Floats] = {each: np.empty((years, 0)) for each in quantities}
        self.quadrants = {name: np.zeros((len(QUADRANTS), years)) for name in limits}
        self.totals = {name: np.zeros((2, years)) for name in averaged + [AT_BOUND] * ("f" in read)}

    def add(self, first: int, columns: Mapping[str, Any]) -> None:
        """Add `(year, replicate)` columns that start at replicate `first`, in replicate order."""
        width = next(iter(columns.values())).shape[1]
        data = {name: np.ascontiguousarray(values) for name, values in columns.items()}
        if "f" in data:
            data |= {"f": data[self._f_column], AT_BOUND: at_bound(columns, self._max_f)}
        points = {name: by_replicate(point, first, width) for name, point in self._points.items()}
        positive = {name: np.where(point > 0, point, np.nan) for name, point in points.items()}
        positive[""] = np.ones(width)
        for (column, over), counts in self.counts.items():
            counts.add(data[column], positive[over])
            if first < SAMPLED:
                taken = slice(SAMPLED - first)
                more = data[column][:, taken] / positive[over][taken]
                self.first[column, over] = np.hstack([self.first[column, over], more])
        for limit, counted in self.quadrants.items():
            counted += quadrants_by_year(data["ssb"], positive[limit], data["f"], points["f_limit"])
        for name, totals in self.totals.items():
            totals += _totals(data[name])
        self.replicates += width

    def merge(self, earlier: Self) -> None:
        for quantity, counts in self.counts.items():
            counts.merge(earlier.counts[quantity])
            self.first[quantity] = np.hstack([earlier.first[quantity], self.first[quantity]])
        for mine, theirs in ((self.quadrants, earlier.quadrants), (self.totals, earlier.totals)):
            for name, sums in mine.items():
                sums += theirs[name]
        self.replicates += earlier.replicates


def yearly_for(
    results: StoredResults, scenario: StoredScenario, limits: Sequence[str], f_limit: str
) -> Callable[[], Yearly]:
    """What makes the empty sums."""
    kobe = limits and {"ssb", "f"} <= set(results.columns)
    names = {name: name for name in limits} | {"f_limit": f_limit} if kobe else {}
    points = {key: results.reference(scenario.name, name) for key, name in names.items()}
    return functools.partial(Yearly, results.columns, scenario, points)


def _totals(values: np.ndarray) -> Floats:
    sums = np.count_nonzero(values, axis=1) if values.dtype == bool else values.sum(axis=1)
    if np.isfinite(sums).all():
        return np.array([sums, np.full(len(sums), values.shape[1])], float)
    return np.array([np.nansum(values, axis=1), np.isfinite(values).sum(axis=1)])
