"""How a quantity moves through the projection: by plan, or at random."""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.settings import Count, Positive, Range
from operating_models.future.tables import Yearly, warn_if_beyond
from operating_models.stock import AgeStock

if TYPE_CHECKING:  # Reading a stock folder needs this module, and must not wait for Numba.
    from mse_base.kernels.draws import Draws


@dataclass(frozen=True, kw_only=True)
class Onset:
    """When something begins: in calendar `year`, or `after` so many projected years."""

    year: int | None = None
    after: Annotated[int, Range(least=0)] | None = None

    def first_year(self, years: range, key: str) -> int:
        require(None in (self.year, self.after), f"Give {key}.year or {key}.after, not both.")
        first = years.start + (self.after or 0) if self.year is None else self.year
        require(
            first >= years.start,
            f"{key}.year is {first}, but the projection starts in {years.start}. Give a later one.",
        )
        warn_if_beyond(first, years, key)
        return first


@dataclass(frozen=True, kw_only=True)
class Change(Onset):
    """A multiplier, reached in even steps `over` some years, and `lasting` for ever or for some.

    Or a `table` of multipliers. One by year has its own timing: it is 1 before its first year, and
    its last holds from then on.
    """

    multiplier: Positive | None = None
    table: str | None = None
    over: Count = 1
    lasting: Count | None = None


def multipliers(change: Change | None, years: range, key: str, positive: bool = False) -> Floats:
    """The multiplier in each year. Unless it must be `positive`, a table's may be 0."""
    return multipliers_at_age(change, years, key, None, positive)[:, 0]


def multipliers_at_age(
    change: Change | None, years: range, key: str, stock: AgeStock | None, positive: bool = False
) -> Floats:
    """`(year, stage)`, or `(year, 1)` if all ages have the same."""
    if change is None:
        return np.ones((len(years), 1))
    require(change.multiplier or change.table, f"{key}.multiplier must be given, or {key}.table.")
    require(
        not (change.multiplier and change.table), f"Give {key}.multiplier or {key}.table, not both."
    )
    reached = np.array([change.multiplier])
    if change.table:
        table = Yearly.read(change.table, f"{key}.table", stock, positive=positive)
        if table.first is not None:
            require(
                change == Change(table=change.table),
                f"{key}.table has its own years. Leave out year, after, over and lasting.",
            )
            rows = table.within(years, f"{key}.table").rows(years)
            return np.where(rows[:, None] < 0, 1.0, table.values[rows.clip(0)])
        reached = table.values[0]
    elapsed = np.array(years)[:, None] - change.first_year(years, key) + 1
    progress = np.clip(elapsed / change.over, 0.0, 1.0) * (elapsed <= (change.lasting or math.inf))
    return (1.0 - progress) + progress * reached


@dataclass(frozen=True, eq=False)
class Deviations:
    """e_y = rho e_(y-1) + sqrt(1 - rho^2) sigma z_y, whose stationary deviation is sigma.

    Each field is `(member,)`. `last` is e in the last historical year; where it is NaN, the series
    starts from its stationary distribution. The whole series is then cut off at `clip` sigmas.
    """

    sigma: Floats
    rho: Floats
    last: Floats
    clip: float | None = None

    @classmethod
    def stationary(cls, sigma: float, rho: float = 0.0) -> Self:
        return cls(np.array([sigma]), np.array([rho]), np.array([np.nan]))

    @functools.cached_property
    def absent(self) -> bool:
        return not self.sigma.any() and not np.nan_to_num(self.last).any()

    def draw(self, draws: "Draws", stream: str, years: range, component: int = 0) -> Floats:
        if self.absent:
            return np.zeros((len(years), draws.size))
        members = draws.distinct_members(len(self.sigma))
        sigma, rho, last = self.sigma[members], self.rho[members], self.last[members]
        values = draws.normal(stream, years, component)
        values *= sigma * np.sqrt(1.0 - rho**2)
        if self.rho.any():
            before = draws.normal(stream, range(years.start - 1, years.start), component)[0]
            previous = np.where(np.isnan(last), sigma * before, last)
            for row in values:
                row += rho * previous
                previous = row
        return np.clip(values, -self.clip * sigma, self.clip * sigma) if self.clip else values

    def with_mean_one(
        self, draws: "Draws", stream: str, years: range, component: int = 0
    ) -> Floats:
        """exp(e) over its mean, which without a clip is exp(sigma^2 / 2)."""
        if self.absent:
            return np.ones((len(years), draws.size))
        correction = log_of_mean(self.sigma, self.clip)[draws.distinct_members(len(self.sigma))]
        return np.exp(self.draw(draws, stream, years, component) - correction)

    def inverse_gaussian(self, draws: "Draws", stream: str, years: range) -> Floats:
        """Independent draws with a mean of 1 and CV^2 = exp(sigma^2) - 1.

        Michael, Schucany and Haas, "Generating random variates using transformations with
        multiple roots". The two roots are each other's inverse.
        """
        variance = np.expm1(self.sigma**2)[draws.distinct_members(len(self.sigma))]
        half = variance * draws.normal(stream, years) ** 2 / 2
        greater = 1 + half + np.sqrt(half * (2 + half))
        return np.where(draws.uniform(stream, years, 1) * (1 + greater) < 1, greater, 1 / greater)


def log_of_mean(sigma: Floats, clip: float | None) -> Floats:
    """ln E exp(e), where e is normal about 0, and cut off at `clip` sigmas."""
    if clip is None:
        return sigma**2 / 2
    below = np.vectorize(NormalDist().cdf)
    within = np.exp(sigma**2 / 2) * (below(clip - sigma) - below(-clip - sigma))
    return np.log(within + 2 * below(-clip) * np.cosh(clip * sigma))


def spread(residuals: Floats) -> Floats:
    """The maximum-likelihood deviation of residuals `(year, member)` about their mean."""
    return np.nanstd(residuals, axis=0)


def autocorrelation(residuals: Floats) -> Floats:
    """The correlation of residuals `(year, member)` with the year before's. Some may be missing."""
    pairs = np.array([residuals[1:], residuals[:-1]])
    both = np.isfinite(pairs).all(axis=0)
    pairs = np.where(both, pairs, 0.0)
    now, before = both * (
        pairs - pairs.sum(axis=1, keepdims=True) / np.maximum(both.sum(axis=0), 1)
    )
    scale = np.sqrt((now**2).sum(axis=0) * (before**2).sum(axis=0))
    return np.clip((now * before).sum(axis=0) / np.maximum(scale, 1e-300), -0.99, 0.99)
