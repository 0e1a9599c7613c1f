"""A stock as the kernel takes it: the counts in each season, and the grounds that fleets share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse_base.arrays import Floats, Ints
from operating_models.dynamics.kernel.census import BIOMASS, NUMBERS, SSB, Census
from operating_models.dynamics.kernel.grounds import Grounds
from operating_models.dynamics.population import Design
from operating_models.stock import AgeStock, pulse_share

_MEASURES = {"numbers": NUMBERS, "biomass": BIOMASS, "ssb": SSB}


class _Count(NamedTuple):
    season: int
    m_before: float
    f_before: float
    measure: int
    selectivity: Floats


def census_of(
    stock: AgeStock, surveys: Sequence[Design], members: Ints, pope: bool
) -> tuple[list[Census], list[tuple[int, int]]]:
    """Each season's census. And the season and row of SSB, of biomass, and then of each survey."""
    cycle, every = stock.cycle, np.ones((stock.cycle.cells, len(members)))
    counts = [_Count(*stock.spawning, SSB, every), _Count(0, 0.0, 0.0, BIOMASS, every)]
    for survey in surveys:
        season, elapsed = stock.structure.locate(survey.timing)
        when = stock.spawning if survey.measure == "ssb" else (season, elapsed, elapsed)
        counts.append(_Count(*when, _MEASURES[survey.measure], survey.selectivity[:, members]))
    censuses = []
    for season in range(cycle.seasons):
        own = [each for each in counts if each.season == season]
        selectivity = np.reshape([each.selectivity for each in own], (-1, *every.shape))
        census = Census(
            selectivity * cycle.settled[cycle.season(season), None],
            np.array([each.measure for each in own], np.int64),
            np.array([each.m_before for each in own], float),
            np.array([pulse_share(e.f_before) if pope else e.f_before for e in own], float),
        )
        censuses.append(census)
    seasons = [each.season for each in counts]
    return censuses, [(season, seasons[:k].count(season)) for k, season in enumerate(seasons)]


def grounds_of(stock: AgeStock) -> Grounds:
    areas = len(stock.structure.areas)
    fished = [np.flatnonzero(stock.structure.within(fleet.areas)) for fleet in stock.fleets]
    first, last = np.transpose([each[[0, -1]] for each in fished])
    order = np.argsort(first, kind="stable")
    # A ground begins at each fleet that starts beyond the reach of all before it.
    reach = np.maximum.accumulate(last[order])
    begins = 1 + np.flatnonzero(first[order][1:] > reach[:-1])
    size = stock.cycle.cells // areas
    first_cell = size * np.array([0, *first[order][begins], areas], np.int64)
    first_fleet = np.array([0, *begins, len(order)], np.int64)
    return Grounds(
        order.astype(np.int64),
        stock.bycatch[order],
        first_fleet,
        first_cell,
        np.diff(first_cell).max(),
        size,
    )
