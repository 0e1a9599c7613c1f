"""Monte Carlo error, with the replicate as the unit.

Replicate r is summed into group r % GROUPS. A score's `influence` is each group's share of its
error, to first order: for a ratio N/D it is (n_g - d_g N/D) / D. Groups are independent, and hold
the same replicates in every procedure and scenario, so the influence of a difference or a weighted
mean is the difference or weighted mean of the influences. That allows for common random numbers.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mse.scoring.statistics.metrics import Metric
from mse_base.arrays import Bools, Floats, Ints

# Up to this many replicates each is its own group. A prime, so that no group keeps meeting the
# same members of an ensemble.
GROUPS = 1009
Z = 1.959963984540054
_POOLS, _RESAMPLES = 64, 200


@dataclass(frozen=True, eq=False)
class Estimates:
    """Scores, with the ends of a 95% interval.

    `se` is the length of `influence`, `(score, group)`. `cases` counts the replicates behind each.
    """

    value: Floats
    se: Floats
    lower: Floats
    upper: Floats
    influence: Floats
    cases: Floats

    def minus(self, other: "Estimates") -> "Estimates":
        """Paired differences."""
        value, cases = self.value - other.value, np.minimum(self.cases, other.cases)
        shares = np.zeros(len(value), dtype=bool)
        return with_intervals(value, self.influence - other.influence, cases, shares)


class WeightedMean:
    """A running mean over scenarios. One in which a score is null has no weight in that score."""

    def __init__(self, scores: int) -> None:
        self._weight, self._cases = np.zeros((2, scores))
        self._ends = np.zeros((3, scores))
        self._influence = np.zeros((scores, GROUPS))

    def add(self, found: Estimates, rows: Ints, weight: float) -> None:
        known = ~np.isnan(found.value[rows])
        self._weight += weight * known
        self._cases = np.maximum(self._cases, found.cases[rows])
        ends = np.array([found.value, found.lower, found.upper])[:, rows]
        self._ends += weight * np.where(known, ends, 0.0)
        influence = found.influence[rows]
        influence[~known] = 0.0
        influence *= weight
        self._influence += influence

    def estimates(self, metrics: Sequence[Metric]) -> Estimates:
        shares = np.array([each.unit == "share" for each in metrics])
        worst_years = np.array([each.worst_year for each in metrics])
        weight = np.where(self._weight > 0, self._weight, np.nan)
        value, lower, upper = self._ends / weight
        mean = with_intervals(value, self._influence / weight[:, None], self._cases, shares)
        # A maximum is biased in each scenario, and averaging does not shrink that.
        mean.lower[worst_years], mean.upper[worst_years] = lower[worst_years], upper[worst_years]
        return mean


def ratios(numerators: Floats, denominators: Floats) -> tuple[Floats, Floats]:
    """Values and influences from sums `(score, group)`; NaN where the condition was never met."""
    totals = denominators.sum(axis=1)
    totals[totals == 0] = np.nan
    value = numerators.sum(axis=1) / totals
    influence = denominators * -value[:, None]
    influence += numerators
    influence /= totals[:, None]
    return value, influence


def small_sample_factor(cases: Floats) -> Floats:
    """The root of n / (n - 1). A single replicate says nothing of the error."""
    groups = np.where(cases > 1, np.minimum(cases, GROUPS), np.nan)
    return np.sqrt(groups / (groups - 1))


def with_intervals(value: Floats, influence: Floats, cases: Floats, shares: Bools) -> Estimates:
    """Student's interval, and for `shares` Wilson's, which is not empty at 0 or 1."""
    se = np.sqrt(np.square(influence).sum(axis=1))
    se[se < 1e-13 * np.abs(value)] = 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = se * _student(np.minimum(cases, GROUPS) - 1.0)
        varies = (se > 0) & (value > 0) & (value < 1)
        effective = np.where(varies, value * (1 - value) * (Z / reach) ** 2, np.inf)
        lower, upper = wilson(value, effective)
        # An outcome that no replicate has met may still have a chance of about 4 in `cases`.
        unseen = Z**2 / (cases + Z**2)
    lower = np.where(shares, np.minimum(lower, 1 - unseen), value - reach)
    upper = np.where(shares, np.maximum(upper, unseen), value + reach)
    lower[np.isnan(se)] = upper[np.isnan(se)] = np.nan
    return Estimates(value, se, lower, upper, influence, cases)


def wilson(share: Floats, cases: Floats, z: float = Z) -> tuple[Floats, Floats]:
    pull = z**2 / cases
    centre, reach = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    lower, upper = (centre - reach) / (1 + pull), (centre + reach) / (1 + pull)
    return np.where(share == 0, 0.0, lower), np.where(share == 1, 1.0, upper)


def worst_year(counts: Floats, replicates: Floats) -> tuple[float, Floats]:
    """The greatest yearly share and its influence, from `counts` `(year, group)`.

    Where years are nearly tied, chance picks the worst, and their maximum is steadier than any one
    of them. So each year's influence counts by how often that year is the worst when the groups
    are resampled (a wild bootstrap).
    """
    totals, size = counts.sum(axis=1), replicates.sum()
    if size == 0:
        return np.nan, np.full(GROUPS, np.nan)
    shares = totals / size
    # A year that is four standard errors behind is never the worst.
    close = totals >= totals.max() - 4 * np.sqrt(2 * totals.max() * (1 - shares.max()))
    counts, shares, weights = counts[close], shares[close], np.ones(1)
    if len(shares) > 1 and 0 < shares.max() < 1:
        errors = _pooled(counts) - shares[:, None] * _pooled(replicates[None])
        # Not `@`: BLAS would wake its threads for this, and its sums vary with their number.
        worst = (totals[close, None] + np.einsum("yp,pr->yr", errors, _signs())).argmax(axis=0)
        weights = np.bincount(worst, minlength=len(shares)) / _RESAMPLES
    else:
        counts, shares = counts[:1], shares[:1]
    influence = (weights[:, None] * (counts - shares[:, None] * replicates)).sum(axis=0) / size
    return totals.max() / size, influence


def worst_year_interval(share: Floats, cases: Floats, years: int) -> tuple[Floats, Floats]:
    """The greatest of many shares is too high by chance, so the lower end is Bonferroni's."""
    z = NormalDist().inv_cdf(1 - 0.025 / years)
    return wilson(share, cases, z)[0], wilson(share, cases)[1]


def _student(freedom: Floats) -> Floats:
    """The 97.5% point of t, by Fisher's series; within 1% from 3 degrees of freedom.

    The terms are those of Abramowitz and Stegun, "Handbook of Mathematical Functions", 26.7.5,
    with the last two worked out at Z.
    """
    series = (Z**3 + Z) / 4, (5 * Z**5 + 16 * Z**3 + 3 * Z) / 96, 2.5558, 1.5895
    point = Z + sum(each / freedom**power for power, each in enumerate(series, start=1))
    return np.where(freedom == 1, 12.706, point)


def _pooled(sums: Floats) -> Floats:
    """The groups joined into a few pools, which are enough to tell how the years go together."""
    padded = np.zeros((len(sums), math.ceil(GROUPS / _POOLS), _POOLS))
    padded.reshape(len(sums), -1)[:, :GROUPS] = sums
    return padded.sum(axis=1)


@functools.cache
def _signs() -> Floats:
    return np.random.default_rng(0).choice([-1.0, 1.0], (_POOLS, _RESAMPLES))
