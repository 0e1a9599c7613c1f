"""Length frequencies of the landings: the numbers landed, spread over lengths, and then sampled."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from operating_models.observation.compositions import sample_of
from operating_models.observation.survey_settings import CatchLengthSettings
from operating_models.stock import AgeStock, Composition, exposure
from operating_models.stock.samples import as_selected

_USUAL_CLASSES = 40


@dataclass(frozen=True, eq=False)
class CatchLengths:
    """How the landings of a stock with growth are measured. The fleet "" is all of them together.

    *Fish* are numbers by group and age, as those are what differ in length. A fleet that has
    real samples keeps them as its past, and goes on selecting by length as they show.
    """

    stock: AgeStock
    settings: CatchLengthSettings

    @functools.cached_property
    def classes(self) -> Floats:
        """A fish is recorded as the nearest of these lengths."""
        if self.settings.classes is not None:
            return np.array(self.settings.classes, float)
        if real := [
            each.length_composition for each in self.stock.fleets if each.length_composition
        ]:
            return max(map(_midpoints, real), key=len)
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

    @functools.cached_property
    def real(self) -> dict[str, Composition]:
        """The history's samples by fleet, each bin shared among the classes that it overlaps."""
        edges, found = (self.classes[1:] + self.classes[:-1]) / 2, {}
        for fleet in self.stock.fleets:
            if (each := fleet.length_composition) and each.bins is not None:
                middle = _midpoints(each)
                below = np.clip((edges[:, None] - each.bins) / (2 * (middle - each.bins)), 0, 1)
                shares = np.diff(below, axis=0, prepend=0.0, append=1.0)
                if middle.shape == self.classes.shape and (middle == self.classes).all():
                    shares = np.eye(len(middle))
                counts = np.nan_to_num(each.proportions) @ shares.T
                total = np.where(each.taken, counts.sum(axis=1), np.nan)
                found[fleet.name] = Composition(counts / total[:, None], each.sample_size)
        return found

    @functools.cached_property
    def _real_keys(self) -> dict[str, Floats]:
        keys = {}
        for name, observed in self.real.items():
            fish = self.past_fish(name)
            members = range(self.key.shape[-1])
            each = [as_selected(self.key[..., m].T, fish[..., m], observed).T for m in members]
            keys[name] = np.stack(each, axis=-1)
        return keys

    def past(self, fleet: str, draws: Draws) -> Floats:
        """The number measured, `(year, class, replicate)`: as it was, or else simulated."""
        members, years = draws.distinct_members(self.key.shape[-1]), self.stock.years.tolist()
        names = self.stock.fleet_names if self.real and not fleet else [fleet]
        if len(names) > 1:
            landed = [self.past_fish(name).sum(axis=1)[:, None, members] for name in names]
            each = [np.nan_to_num(self.past(name, draws)) for name in names]
            parts = zip(each, landed, strict=True)
            pooled = sum(n * one / np.maximum(one.sum(axis=1)[:, None], 1e-300) for one, n in parts)
            size = 1 if self.settings.samples == "all" else self.settings.samples
            return size * pooled / np.where(sum(landed) > 0, sum(landed), np.nan)
        pairs = zip(self.past_fish(fleet), years, strict=True)
        drawn = np.array([self.draw({names[0]: n[:, members]}, fleet, draws, y) for n, y in pairs])
        if real := self.real.get(names[0]):
            drawn[real.taken] = (real.proportions * real.sample_size[:, None])[real.taken, :, None]
        return drawn

    def simulated_years(self, fleet: str) -> int:
        """How many past years have landings of that fleet, or of any, without a real sample."""
        lacking = np.zeros(len(self.stock.years), bool)
        for each in (each for each in self.stock.fleets if fleet in ("", each.name)):
            real = self.real.get(each.name)
            lacking |= (each.landings > 0) & (~real.taken if real else True)
        return int(lacking.sum())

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

    def draw(self, fish: Mapping[str, Floats], fleet: str, draws: Draws, year: int) -> Floats:
        """The number measured in each class, `(class, replicate)`; NaN if none was landed.

        `fish` are by the fleet that landed them.
        """
        expected = np.zeros((len(self.classes), draws.size))
        members = draws.distinct_members(self.key.shape[-1])
        keyed = [(each, self._real_keys[name]) for name, each in fish.items() if name in self.real]
        if others := [each for name, each in fish.items() if name not in self.real]:
            keyed.append((functools.reduce(np.add, others), self.key))
        for landed, key in keyed:
            for numbers, shares in zip(landed, key, strict=True):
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


def _midpoints(observed: Composition) -> Floats:
    """The last bin is taken to be as wide as the one before."""
    assert observed.bins is not None
    widths = np.diff(observed.bins)
    return observed.bins + np.append(widths, widths[-1]) / 2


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
