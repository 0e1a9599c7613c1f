"""A production model together with the one data set that it is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from assessments.production.config import Config, IndexConfig
from assessments.production.model import Model, Solutions
from assessments.production.path import MEAN, START
from assessments.production.series import Series
from mse_base.arrays import Bools, Floats
from mse_base.errors import require


@dataclass(frozen=True, eq=False)
class Assessment:
    """Tables are `(index, year)`."""

    config: Config
    series: Series

    def __post_init__(self) -> None:
        require(self.indices, "There is no index of biomass to fit. Add a column, or change use=.")
        require(self.catch.any(), "Every catch is zero, so nothing sets the size of the stock.")

    @cached_property
    def indices(self) -> dict[str, IndexConfig]:
        """Those in use that have any observation."""
        given = {self.series.index_named(name): it for name, it in self.config.indices.items()}
        seen = [name for name in self.in_use if (self.series.indices[name] > 0).any()]
        return {name: given.get(name, IndexConfig()) for name in seen}

    @property
    def in_use(self) -> list[str]:
        if self.config.use is None:
            return list(self.series.indices)
        return list(dict.fromkeys(map(self.series.index_named, self.config.use)))

    @cached_property
    def catch(self) -> Floats:
        """A block of one: `(1, year)`."""
        return np.sum(list(self.series.catches.values()), axis=0)[None]

    @cached_property
    def observed(self) -> Floats:
        return np.array([it.corrected(self.series.indices[n]) for n, it in self.indices.items()])

    @cached_property
    def model(self) -> Model:
        weight = np.array([self.series.weights[name] for name in self.indices])
        return Model.of(self.config, self.indices.values(), weight)

    @property
    def fitted(self) -> Bools:
        """The observations that have a say."""
        return (self.observed > 0) & (self.model.weight > 0)

    @property
    def parameter_count(self) -> int:
        free_q = np.isnan(self.model.log_q) & self.fitted.any(axis=1)
        return len(self.model.estimated) + int(free_q.sum())

    def fit(self) -> Solutions:
        return self.model.fit(self.catch, self.observed[None])

    def peeled(self, years: int) -> Self:
        first, last = self.series.years[[0, -1]]
        return replace(self, series=self.series.between(first, last - years))

    def predicted(self, best: Solutions) -> Floats:
        """NaN for an index that has no weight, and so no catchability."""
        start, mean = best.biomass[0, START], best.biomass[0, MEAN]
        by_timing = np.array([start[:-1], mean[:-1], start[1:]])
        return np.exp(best.log_q[0])[:, None] * by_timing[self.model.timing]

    def residuals(self, best: Solutions) -> Floats:
        """Logs of observed over predicted; 0 where not fitted."""
        return np.log(np.where(self.fitted, self.observed / self.predicted(best), 1.0))
