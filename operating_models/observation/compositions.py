"""Samples of ages and lengths from the landings and the surveys."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from mse_base.arrays import Floats, Floats2, Floats3
from mse_base.errors import require, unknown
from mse_base.kernels.compiled import kernel, subroutine
from mse_base.kernels.draws import Draws
from operating_models.observation.lengths import growth_of, length_key
from operating_models.observation.survey_settings import SurveySettings
from operating_models.observation.surveys import Index
from operating_models.stock import AgeStock, Composition
from operating_models.stock.samples import age_pooling, length_key_of

_RECENT_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class Sampling:
    """A yearly multinomial sample of `size` fish from a fleet or survey, called `source`.

    `key` `(bin, true age)` is the ageing error, or the lengths at age, or at group and age if
    groups grow apart. `place` is the source's among the fleets or among the surveys.
    """

    kind: Literal["ages", "lengths"]
    source: str
    of_fleet: bool
    place: int
    size: int
    key: Floats
    past: Composition
    bins: Floats | None = None

    def draw(self, fish: Floats, draws: Draws, year: int) -> Floats:
        """Proportions `(procedure, bin, replicate)` from `fish` by cell; NaN if there are none."""
        fish = fish.reshape(len(fish), -1, self.key.shape[1], fish.shape[-1]).sum(axis=1)
        return sample_of(fish, self.key, self.size, draws, f"{self.kind} of {self.source}", year)


def sample_of(fish: Floats, key: Floats, size: int, draws: Draws, stream: str, year: int) -> Floats:
    """Proportions `(procedure, bin, replicate)`. `key` `(bin, age)` puts the `fish` in bins."""
    chances = [draws.uniform(stream, range(year, year + 1), each) for each in range(len(key))]
    return _multinomial(np.ascontiguousarray(fish), key.copy(), size, np.vstack(chances))


def samplings(
    stock: AgeStock, settings: SurveySettings, indices: Sequence[Index]
) -> list[Sampling]:
    """Unless told otherwise, a source goes on sampling as many fish as it has of late."""
    misread, sizes = ageing_error(stock, settings), settings.catch_samples
    by_fleet = sizes if isinstance(sizes, dict) else dict.fromkeys(stock.fleet_names, sizes)
    for name in set(by_fleet) - set(stock.fleet_names):
        raise unknown("fleet", name, stock.fleet_names)

    def of_ages(
        name: str, of_fleet: bool, place: int, size: int | None, past: Composition | None
    ) -> Sampling:
        past = past or _no_samples(stock, len(misread))
        size = _recent_size(past) if size is None else size
        key = misread if past.bins is None else age_pooling(stock.ages, past.bins) @ misread
        return Sampling("ages", name, of_fleet, place, size, key, past)

    found = [
        of_ages(fleet.name, True, place, by_fleet.get(fleet.name), fleet.age_composition)
        for place, fleet in enumerate(stock.fleets)
    ]
    real = {survey.name: survey.age_composition for survey in stock.surveys}
    for place, index in enumerate(indices):
        size = index.settings.age_samples
        found.append(of_ages(index.name, False, place, size, real.get(index.name)))
        found += _of_lengths(stock, index, place)
    found = [each for each in found if each.size or each.past.sample_size.any()]
    names = [(each.kind, each.source) for each in found]
    require(len(set(names)) == len(names), "A fleet and a survey with samples share a name.")
    return found


def ageing_error(stock: AgeStock, settings: SurveySettings) -> Floats:
    """`(age read, true age)`: the stock's own, none, or normal with a CV."""
    cv, ages = settings.ageing_error, stock.ages
    if cv is True and stock.ageing_error is not None:
        return stock.ageing_error
    if cv is True or not cv:
        return np.eye(len(ages))
    readers = [NormalDist(age, max(cv * age, 1e-9)) for age in ages]
    younger = [[reader.cdf(edge + 0.5) for reader in readers] for edge in ages[:-1]]
    return np.diff(younger, axis=0, prepend=0.0, append=1.0)


def _of_lengths(stock: AgeStock, index: Index, place: int) -> list[Sampling]:
    settings, key = index.settings, f"survey.indices.{index.name}"
    survey = next((each for each in stock.surveys if each.name == index.name), None)
    # Real samples are in their own bins, and of the survey as it was.
    as_it_was = settings.length_bins is None and settings.length_selectivity is None
    if survey and (real := survey.length_composition) and as_it_was:
        size = _recent_size(real) if settings.length_samples is None else settings.length_samples
        lengths = length_key_of(stock, survey, real)
        return [Sampling("lengths", index.name, False, place, size, lengths, real, real.bins)]
    if not settings.length_samples:
        require(settings.length_bins is None, f"{key}.length_bins needs {key}.length_samples.")
        return []
    growth = growth_of(stock, f"{key}.length_samples")
    longest = growth.length.max() * (1 + 3 * growth.cv)
    bins = np.array(settings.length_bins or np.linspace(0, longest, 20, endpoint=False))
    require(len(bins) > 1 and (np.diff(bins) > 0).all(), f"{key}.length_bins must rise.")
    lengths = length_key(growth, bins, settings.length_selectivity)
    past = _no_samples(stock, len(bins))
    size = settings.length_samples
    return [Sampling("lengths", index.name, False, place, size, lengths, past, bins)]


def _no_samples(stock: AgeStock, bins: int) -> Composition:
    return Composition(np.full((len(stock.years), bins), np.nan), np.zeros(len(stock.years)))


def _recent_size(past: Composition) -> int:
    recent = past.sample_size[-_RECENT_SAMPLES:]
    return math.ceil(recent[recent > 0].mean()) if (recent > 0).any() else 0


@subroutine
def _binomial(trials: int, p: float, chance: float) -> int:
    """By inversion, working outward from the mode so that no probability underflows."""
    if trials == 0 or p <= 0.0 or p >= 1.0:
        return trials if p >= 1.0 else 0
    low = high = mode = min(int((trials + 1) * p), trials)
    ways = math.lgamma(trials + 1) - math.lgamma(mode + 1) - math.lgamma(trials - mode + 1)
    at_low = at_high = math.exp(ways + mode * math.log(p) + (trials - mode) * math.log1p(-p))
    chance -= at_low
    odds, drawn = p / (1.0 - p), mode
    while chance > 0.0 and (low > 0 or high < trials):
        if high < trials and (low == 0 or at_high >= at_low):
            at_high *= odds * (trials - high) / (high + 1)
            high += 1
            drawn, chance = high, chance - at_high
        else:
            at_low *= low / (odds * (trials - low + 1))
            low -= 1
            drawn, chance = low, chance - at_low
    return mode if chance > 0.0 else drawn


@kernel
def _multinomial(fish: Floats3, key: Floats2, size: int, chances: Floats2) -> Floats:
    lanes, ages, replicates = fish.shape
    bins = len(key)
    proportions = np.full((lanes, bins, replicates), np.nan)
    expected, from_here = np.empty(bins), np.zeros(bins + 1)
    for lane in range(lanes):
        for i in range(replicates):
            for place in range(bins - 1, -1, -1):
                expected[place] = 0.0
                for age in range(ages):
                    expected[place] += key[place, age] * fish[lane, age, i]
                from_here[place] = from_here[place + 1] + expected[place]
            left = size
            for place in range(bins if size > 0 and from_here[0] > 0.0 else 0):
                p = expected[place] / from_here[place] if left else 0.0
                count = _binomial(left, p, chances[place, i])
                proportions[lane, place, i] = count / size
                left -= count
    return proportions
