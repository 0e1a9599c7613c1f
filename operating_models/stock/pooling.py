"""A structured stock as an assessment without groups, areas or seasons would see it."""

import functools
from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from operating_models.stock.age_stock import AgeFleet, AgeStock, escape_fishing, exposure
from operating_models.stock.common import Growth, Survey
from operating_models.stock.past_fishing import split_f
from operating_models.stock.structure import SIMPLE

# Added to every cell, so that an age without fish has the plain mean of its cells.
_TRACE = 1e-150


@functools.lru_cache(maxsize=8)
def pooled(stock: AgeStock) -> AgeStock:
    """The central estimate, with the same numbers, survivors, biomass and SSB in every year."""
    if stock.structure.simple:
        return stock
    cycle, pool = stock.cycle, _Pool(stock)
    m, f = stock.seasonal_m, stock.seasonal_f
    natural = np.sum([pool.mean(m, season) for season in range(cycle.seasons)], axis=0)
    survivors = pool.total(pool.numbers * np.exp(-m) * escape_fishing(f, 1.0, stock.pope), -1)
    spared = np.minimum(survivors / (pool.starting * np.exp(-natural)), 1.0)
    total = 1.0 - spared if stock.pope else -np.log(np.maximum(spared, 1e-100))
    exposed = pool.numbers * exposure(m, f, stock.pope)
    per_killed = total / np.maximum(pool.total(exposed * f), 1e-300)
    spawning = np.exp(-stock.spawning_fraction * natural) * pool.starting
    spawning *= escape_fishing(total, stock.fished_fraction, stock.pope)
    growth = stock.growth
    if growth:
        lengths = np.tile(cycle.by_cell(growth.length), cycle.seasons)
        growth = Growth(pool.mean(lengths, cycle.seasons - 1)[-1], growth.cv)
    return replace(
        stock,
        structure=SIMPLE,
        numbers_by_cell=None,
        members=(),
        natural_mortality=natural,
        weight=pool.total(pool.numbers * cycle.by_stage(stock.weight), 0) / pool.starting,
        maturity=np.ones_like(natural),
        fecundity=pool.total(stock.ssb_by_cell) / np.maximum(spawning, 1e-300),
        female_share=1.0,
        fleets=tuple(_fleet(stock, each, pool, exposed, per_killed) for each in stock.fleets),
        surveys=tuple(_survey(stock, survey) for survey in stock.surveys),
        growth=growth,
    )


def share_of_age(stock: AgeStock, timing: float) -> Floats:
    """`(cell, age)`: the share of each age that is in each cell, at a time of the last year."""
    cycle, (season, elapsed) = stock.cycle, stock.structure.locate(timing)
    waiting = stock.stage_numbers[-1, cycle.season(season)] * ~cycle.settled[cycle.season(season)]
    alive = stock.alive_at(season, elapsed, elapsed)[-1] + _TRACE
    of_age = np.tile(np.eye(cycle.ages), (cycle.cells // cycle.ages, 1))
    return alive[:, None] * of_age / ((alive + waiting) @ of_age)


class _Pool:
    def __init__(self, stock: AgeStock) -> None:
        self._cycle, self.numbers = stock.cycle, stock.stage_numbers + _TRACE
        self.starting = self.total(self.numbers, 0)

    def total(self, values: Floats, season: int | None = None) -> Floats:
        """`(year, age)`, over the cells of one season or of all."""
        if season is not None:
            values = values[:, self._cycle.season(season % self._cycle.seasons)]
        return values.reshape(len(values), -1, self._cycle.ages).sum(axis=1)

    def mean(self, values: Floats, season: int) -> Floats:
        return self.total(self.numbers * values, season) / self.total(self.numbers, season)


def _fleet(
    stock: AgeStock, fleet: AgeFleet, pool: _Pool, exposed: Floats, per_killed: Floats
) -> AgeFleet:
    by_stage = stock.cycle.by_stage
    killed = exposed * stock.f_of(fleet)
    f, selectivity = split_f(pool.total(killed) * per_killed)
    killed += _TRACE * exposed * stock.cycle.settled
    kept = killed * by_stage(fleet.past_retention)
    landed = pool.total(kept * by_stage(fleet.weight))
    return AgeFleet(
        name=fleet.name,
        landings=fleet.landings,
        f=f,
        selectivity=selectivity,
        weight=landed / np.maximum(pool.total(kept), 1e-305),
        retention=np.minimum(pool.total(kept) / np.maximum(pool.total(killed), 1e-305), 1.0),
        age_composition=fleet.age_composition,
        length_composition=fleet.length_composition,
    )


def _survey(stock: AgeStock, survey: Survey) -> Survey:
    assert survey.selectivity is not None
    by_cell = stock.cycle.by_cell(survey.selectivity, survey.areas)
    return replace(survey, selectivity=by_cell @ share_of_age(stock, survey.timing), areas=None)
