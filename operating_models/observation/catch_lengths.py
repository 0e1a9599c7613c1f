"""Length frequencies of the landings: the numbers landed, spread over lengths, and then sampled."""

import functools
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from operating_models.observation.compositions import sample_of
from operating_models.observation.survey_settings import CatchLengthSettings
from operating_models.stock import AgeStock, exposure

_USUAL_CLASSES = 40


@dataclass(frozen=True, eq=False)
class CatchLengths:
    """How the landings of a stock with growth are measured. The fleet "" is all of them together.

    *Fish* are numbers by group and age, as those are what differ in length.
    """

    stock: AgeStock
    settings: CatchLengthSettings

    @functools.cached_property
    def classes(self) -> Floats:
        """A fish is recorded as the nearest of these lengths."""
        if self.settings.classes is not None:
            return np.array(self.settings.classes, float)
        growths = [each.growth for each in (self.stock, *self.stock.members) if each.growth]
        longest = max(growth.length.max() * (1 + 3 * growth.cv) for growth in growths)
        return (np.arange(_USUAL_CLASSES) + 0.5) * longest / _USUAL_CLASSES

    @functools.cached_property
    def key(self) -> Floats:
        """`(group and age, class, member)`: where the fish fall, their lengths being normal."""
        from scipy.special import ndtr

        mean = self.stock.across(self._mean_lengths)[:, None]
        cv = self.stock.across(lambda member: member.growth.cv if member.growth else 0.0)
        edges = (self.classes[1:, None] + self.classes[:-1, None]) / 2
        shorter = ndtr((edges - mean) / np.maximum(cv * mean, 1e-100))
        return np.diff(shorter, axis=1, prepend=0.0, append=1.0)

    def fish(self, landed: Floats) -> Floats:
        """From numbers `(..., cell or stage, replicate)`."""
        *others, _, replicates = landed.shape
        parts = landed.reshape(*others, -1, len(self.key), replicates)
        return functools.reduce(np.add, np.moveaxis(parts, -3, 0))

    def past_fish(self, fleet: str) -> Floats:
        """`(year, group and age, member)`: what the history's numbers and F say was landed."""
        if fleet not in self._past:
            self._past[fleet] = self.fish(self.stock.across(lambda each: _landed(each, fleet)))
        return self._past[fleet]

    def draw(self, fish: Floats, fleet: str, draws: Draws, year: int) -> Floats:
        """The number measured in each class, `(class, replicate)`; NaN if none was landed."""
        expected = np.zeros((len(self.classes), draws.size))
        members = draws.distinct_members(self.key.shape[-1])
        for numbers, shares in zip(fish, self.key, strict=True):
            expected += numbers * shares[:, members]
        if (size := self.settings.samples) == "all":
            total = functools.reduce(np.add, expected)
            return expected / np.where(total > 0, total, np.nan)
        stream, as_they_are = f"lengths landed by {fleet}", np.eye(len(expected))
        return np.rint(size * sample_of(expected[None], as_they_are, size, draws, stream, year)[0])

    def errors(self, fleet: str, draws: Draws, years: range) -> Floats:
        """`(year, replicate)`: what multiplies a year's mean length."""
        return np.exp(self.settings.sigma * draws.normal(f"mean length landed by {fleet}", years))

    @functools.cached_property
    def _past(self) -> dict[str, Floats]:
        return {}

    def _mean_lengths(self, member: AgeStock) -> Floats:
        assert member.growth
        ages, timing = member.ages, self.settings.timing
        groups = np.atleast_2d(member.growth.length)
        return np.ravel([np.interp(ages + timing, ages, lengths) for lengths in groups])


def _landed(stock: AgeStock, fleet: str) -> Floats:
    """Numbers `(year, stage)`."""
    kept = sum(
        stock.f_of(each) * stock.cycle.by_stage(each.past_retention)
        for each in stock.fleets
        if fleet in ("", each.name)
    )
    natural = np.maximum(stock.seasonal_m, 1e-100)
    return stock.stage_numbers * exposure(natural, stock.seasonal_f, stock.pope) * kept


def life_history_of(stock: AgeStock) -> dict[str, float]:
    """What data-limited rules are told of a stock that is one pool, as far as its tables show it.

    Von Bertalanffy's `linf` and `k` are from the line of each age's length on the one before. The
    plus group is left out of it. `natural_mortality` is the mean over mature ages, and
    `age_at_maturity` the first at which half as many are mature as ever are.
    """
    if not stock.maturity[-1].any():
        return {}
    mature = np.maximum.accumulate(stock.maturity[-1])
    found = {"natural_mortality": np.average(stock.natural_mortality[-1], weights=mature)}
    found["age_at_maturity"] = stock.ages[np.argmax(mature >= mature[-1] / 2)]
    if stock.growth is not None:
        length = stock.growth.length
        found |= {f"l{p}": np.interp(p / 100 * mature[-1], mature, length) for p in (50, 95)}
        single = length[: -1 if stock.plus_group and len(length) > 3 else None]
        if len(single) > 2 and np.ptp(single[:-1]) > 0:
            slope, intercept = np.polyfit(single[:-1], single[1:], 1)
            if 0 < slope < 0.99 and intercept > 0:
                found |= {"linf": intercept / (1 - slope), "k": -np.log(slope)}
    # Rounding keeps a k of 0.2 on its side of a rule's threshold.
    return {name: float(f"{value:.10g}") for name, value in found.items()}
