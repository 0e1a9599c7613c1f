"""What a stock's history leads one to expect of its samples of ages and lengths."""

import math
from collections.abc import Iterable

import numpy as np

from mse_base.arrays import Floats, Ints
from operating_models.stock.age_stock import AgeFleet, AgeStock, exposure
from operating_models.stock.common import Composition, Growth, Survey

# No sample is worth more fish than this, however well it is fitted.
MOST_EFFECTIVE = 1000.0
_SCALINGS = 50
_TRACE = 1e-12


def sampled_fish(stock: AgeStock, source: AgeFleet | Survey) -> Floats:
    """`(year, group, age)`: the numbers that a fleet landed, or that a survey selected."""
    if isinstance(source, AgeFleet):
        exposed = stock.stage_numbers * exposure(stock.seasonal_m, stock.seasonal_f, stock.pope)
        fish = exposed * stock.f_of(source) * stock.cycle.by_stage(source.past_retention)
    else:
        assert source.selectivity is not None
        season, elapsed = stock.structure.locate(source.timing)
        selected = stock.cycle.by_cell(source.selectivity, source.areas)
        fish = stock.alive_at(season, elapsed, elapsed) * selected
    return fish.reshape(len(stock.years), -1, *stock.cycle.shape[2:]).sum(axis=1)


def age_pooling(ages: Ints, bins: Iterable[float] | None) -> Floats:
    """`(age recorded, age read)`. A fish is recorded at its bin's first age; the ends are open."""
    firsts = np.array([*(ages if bins is None else bins)])
    recorded = firsts[np.maximum(np.searchsorted(firsts, ages, side="right") - 1, 0)]
    return (ages[:, None] == recorded).astype(float)


def age_key(stock: AgeStock, observed: Composition) -> Floats:
    """`(age recorded, true age)`: the stock's ageing error, and then the sample's bins."""
    pooling = age_pooling(stock.ages, observed.bins)
    return pooling if stock.ageing_error is None else pooling @ stock.ageing_error


def normal_shares(mean: Floats, sd: Floats, bins: Floats | Ints) -> Floats:
    """`(bin, mean)`, where `bins` are lower edges. The first and last are open."""
    scores = (bins[1:, None] - mean) / np.maximum(sd * math.sqrt(2), 1e-100)
    return np.diff(np.vectorize(math.erf)(scores), axis=0, prepend=-1.0, append=1.0) / 2


def length_key_of(stock: AgeStock, source: AgeFleet | Survey, observed: Composition) -> Floats:
    """`(bin, group and age)`: where the fish of each age fall in a source's samples."""
    assert stock.growth is not None and observed.bins is not None
    fish = sampled_fish(stock, source)
    growth = Growth(np.broadcast_to(stock.growth.length, fish.shape[1:]).ravel(), stock.growth.cv)
    key = normal_shares(growth.length, growth.length * growth.cv, observed.bins)
    return as_selected(key, fish.reshape(len(fish), -1), observed)


def as_selected(key: Floats, fish: Floats, observed: Composition) -> Floats:
    """`key` `(bin, age)`, with each bin weighted so that the past `fish` `(year, age)` give the
    samples' lengths over all years together.

    Gear selects by length within an age, which selectivity at age cannot show. Without this, the
    lengths of the catch would jump where real samples give way to simulated ones.
    """
    rows = observed.taken & fish.any(axis=1)
    if not rows.any():
        return key
    by_age = observed.sample_size[rows] @ _shares(fish[rows])
    seen = observed.sample_size[rows] @ _shares(observed.proportions[rows])
    # Half a fish in each bin keeps an empty one from closing altogether.
    spare, key = 0.5 * seen.sum() / max(seen.sum(), 100.0 * len(seen)), key + _TRACE
    for _ in range(_SCALINGS):
        key = key * ((seen + spare) / (key @ by_age + spare))[:, None]
        key /= key.sum(axis=0)
    return key


def effective_size(proportions: Floats, expected: Floats) -> float:
    """The harmonic mean over years of McAllister and Ianelli's sum p (1 - p) / sum (o - p)^2.

    Both tables are `(year, bin)`, in numbers or proportions. It is 0 if no year has both.
    """
    rows = (np.nansum(proportions, axis=1) > 0) & expected.any(axis=1)
    if not rows.any():
        return 0.0
    o, p = _shares(proportions[rows]), _shares(expected[rows])
    inverse = ((o - p) ** 2).sum(axis=1) / np.maximum((p * (1 - p)).sum(axis=1), _TRACE)
    return float(np.clip(1 / max(inverse.mean(), _TRACE), 1.0, MOST_EFFECTIVE))


def _shares(table: Floats) -> Floats:
    return np.nan_to_num(table) / np.nansum(table, axis=1, keepdims=True)
