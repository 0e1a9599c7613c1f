"""A production model's settings as arrays, and its fit to a block of data sets."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from assessments.production.config import IndexConfig, ModelConfig
from assessments.production.objective import TIMINGS
from assessments.production.path import B1_OVER_K, MEAN, MSY, PARAMETERS, SHAPE, SIZE, START, K
from assessments.production.search import CONVERGED, Criterion, DataSets, Found, Plan, search
from mse_base.arrays import Bools, Floats, Ints
from operating_models.dynamics.production import bmsy_over_k, growth_rate

# A fit says nothing of a parameter whose logarithm has a standard error above this.
LARGEST_ERROR = 1.0

# MSY and K are in multiples of the largest catch.
_USUAL_BOUNDS = np.log([[0.01, 0.2, 0.01, 0.1], [20.0, 1000.0, 3.0, 10.0]])
_STARTING_MSY = (0.1, 0.25, 0.5, 0.7, 1.0, 1.5, 4.0)
_STARTING_MSY_OVER_K = (0.01, 0.025, 0.05, 0.1, 0.2, 0.4)
_STARTING_B1_OVER_K = (0.9, 0.5, 0.2)
_IN_CATCH_UNITS = np.isin(np.arange(SIZE), (MSY, K))
_AT_BOUND = 1e-6
# A single fit is polished far beyond convergence, so that its gradient is plainly zero.
_FULL_TOLERANCE = 1e-17
_REFIT_TRIES = 3


@dataclass(frozen=True, eq=False)
class Solutions:
    """Fits, on the first axis. Vectors are logarithms of `PARAMETERS`; NaN where none was found.

    `biomass` is `(fit, START or MEAN, year)`, with a last column for the year after the data.
    """

    vector: Floats
    gradient: Floats
    variance: Floats
    log_q: Floats
    biomass: Floats
    converged: Bools
    at_bound: Bools
    last_catch: Floats

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls))
        )

    @property
    def interior(self) -> Bools:
        """Converged, with MSY and K inside their bounds."""
        return self.converged & ~self.at_bound[:, MSY] & ~self.at_bound[:, K]

    @property
    def usable(self) -> Bools:
        """Interior, with MSY and K determined by the data."""
        return self.interior & (self.variance[:, [MSY, K]] <= LARGEST_ERROR**2).all(axis=1)

    def parameter(self, which: int) -> Floats:
        return np.exp(np.ascontiguousarray(self.vector[:, which]))

    @property
    def r(self) -> Floats:
        return growth_rate(self.parameter(MSY), self.parameter(K), self.parameter(SHAPE))

    @property
    def bmsy(self) -> Floats:
        return self.parameter(K) * bmsy_over_k(self.parameter(SHAPE))

    @property
    def next_biomass(self) -> Floats:
        return self.biomass[:, START, -1].copy()

    @property
    def last_f(self) -> Floats:
        return self.last_catch / self.biomass[:, MEAN, -2]

    def __getitem__(self, chosen: Bools | Ints | slice) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[chosen] for f in fields(self)})

    def __setitem__(self, chosen: Bools | Ints, others: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[chosen] = getattr(others, field.name)

    def __len__(self) -> int:
        return len(self.vector)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """`bounds` `(2, parameter)` and `start` are logarithms, NaN where left to the data.

    Equal bounds fix a parameter. `weight` is `(index, year)`, and `log_q` is NaN unless fixed.
    Catches are `(data set, year)` and indices `(data set, index, year)`; a value of an index
    that is not above zero is passed over.
    """

    bounds: Floats
    start: Floats
    weight: Floats
    timing: Ints
    log_q: Floats
    absolute: bool
    max_f: float
    penalty: float

    @classmethod
    def of(cls, config: ModelConfig, indices: Collection[IndexConfig], weight: Floats) -> Self:
        """`weight` multiplies each index's own."""
        lower, upper, start = np.log([config.range_of(name) for name in PARAMETERS]).T
        return cls(
            bounds=np.array([lower, upper]),
            start=start,
            weight=weight * [[index.weight] for index in indices],
            timing=np.array([TIMINGS.index(index.timing) for index in indices], dtype=np.int64),
            log_q=np.log([index.q or np.nan for index in indices]),
            absolute=config.loss == "absolute",
            max_f=config.max_f,
            penalty=config.b1_penalty,
        )

    @property
    def estimated(self) -> list[str]:
        fixed = self.bounds[0] == self.bounds[1]
        return [name for name, held in zip(PARAMETERS, fixed, strict=True) if not held]

    def fit(self, catch: Floats, index: Floats) -> Solutions:
        """Descend from every neutral start, and keep the lowest minimum."""
        starts = self._neutral_starts(catch)
        return self._search(catch, index, starts, starts.shape[1], _FULL_TOLERANCE)

    def refit(self, catch: Floats, index: Floats, previous: Floats | None) -> Solutions:
        """Descend from `previous` vectors; where that fails, from the best few neutral starts."""
        if previous is None:
            return self._afresh(catch, index)
        solutions = self._search(catch, index, previous[:, None], 1, CONVERGED)
        if (again := ~solutions.interior).any():
            solutions[again] = self._afresh(catch[again], index[again])
        return solutions

    def bounds_for(self, catch: Floats) -> Floats:
        """`(data set, lower or upper, parameter)`."""
        return np.where(np.isnan(self.bounds), _USUAL_BOUNDS + _scale(catch), self.bounds)

    def _afresh(self, catch: Floats, index: Floats) -> Solutions:
        # In a projection's first year, replicates have the same data: fit each set once.
        data = np.hstack([catch, np.nan_to_num(index).reshape(len(catch), -1)])
        _, first, same_as = np.unique(data, axis=0, return_index=True, return_inverse=True)
        starts = self._neutral_starts(catch[first])
        found = self._search(catch[first], index[first], starts, _REFIT_TRIES, CONVERGED)
        return found[same_as.ravel()]

    def _neutral_starts(self, catch: Floats) -> Floats:
        depletions = _STARTING_B1_OVER_K if PARAMETERS[B1_OVER_K] in self.estimated else (1.0,)
        axes = itertools.product(_STARTING_MSY, _STARTING_MSY_OVER_K, depletions)
        grid = np.log([(msy, msy / ratio, b1, 2.0) for msy, ratio, b1 in axes]) + _scale(catch)
        if np.isnan(self.start).all():
            return grid
        given = np.where(np.isnan(self.start), np.median(grid, axis=1, keepdims=True), self.start)
        return np.concatenate([given, grid], axis=1)

    def _search(
        self, catch: Floats, index: Floats, starts: Floats, tries: int, tolerance: float
    ) -> Solutions:
        count, years = catch.shape
        bounds = self.bounds_for(catch)
        starts = np.clip(starts, bounds[:, :1], bounds[:, 1:])
        lower, upper = bounds[:, 0], bounds[:, 1]
        vector, gradient, variance = np.full((3, count, SIZE), np.nan)
        found = Found(
            vector,
            gradient,
            variance,
            log_q=np.full((count, len(self.log_q)), np.nan),
            biomass=np.full((count, 2, years + 1), np.nan),
            converged=np.zeros(count, dtype=bool),
        )
        criterion = Criterion(
            _own(self.weight),
            self.timing,
            self.log_q,
            float(self.max_f),
            float(self.penalty),
            self.absolute,
        )
        plan = Plan(_own(starts), _own(lower), _own(upper), tries, tolerance)
        search(DataSets(_own(catch), _own(index)), criterion, plan, found)
        free = lower < upper
        at_bound = free & (np.abs(bounds - vector[:, None]) < _AT_BOUND).any(axis=1)
        gradient[at_bound | ~free] = variance[~free] = 0.0
        return Solutions(**found._asdict(), at_bound=at_bound, last_catch=catch[:, -1].copy())


def _own(values: Floats) -> Floats:
    """Kernels take neither read-only nor strided arrays."""
    return np.array(values, dtype=float, order="C")


def _scale(catch: Floats) -> Floats:
    largest = np.maximum(catch.max(axis=1), np.finfo(float).tiny)
    return np.log(largest)[:, None, None] * _IN_CATCH_UNITS
