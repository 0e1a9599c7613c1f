"""A stock's history, run again through the kernel from its first numbers and its recruits."""

from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from operating_models.dynamics.kernel.season import Block
from operating_models.dynamics.seasons import Seasons
from operating_models.future.biology import past_biology
from operating_models.stock import AgeStock

_NO_LIMIT = 1e3


@dataclass(frozen=True, eq=False)
class Replay:
    """`numbers` `(year, season, area, group, age)` are at the start of each season, with recruits
    from when they settle. `landings` and `f` are `(year, season, fleet)`, the latter as a fleet's
    own `f` is. `ssb` is `(year, area)`."""

    numbers: Floats
    ssb: Floats
    landings: Floats
    f: Floats


def replay(stock: AgeStock, landings: Floats | None = None) -> Replay:
    """With the stock's own Fs, or with those that take `landings` `(year, season, fleet)`."""
    cycle, years = stock.cycle, len(stock.years)
    seasons = Seasons(stock, cycle, [], np.zeros(1, np.int64), stock.pope)
    seasons.detailed = True
    shape = (years, cycle.seasons, len(stock.fleets))
    if landings is None:
        aims = np.full(shape, np.inf)
        limits = np.stack([stock.efforts_of(fleet) for fleet in stock.fleets], axis=-1)
    else:
        aims, limits = np.array(landings, dtype=float), np.full(shape, _NO_LIMIT)
    state = stock.starting_numbers[0].reshape(1, -1, 1).copy()
    numbers, ssb, passes = [], [], []
    for row, biology in enumerate(past_biology(stock)):
        state[0, cycle.first_ages, 0] = stock.starting_numbers[row, cycle.first_ages]
        year: list[Block] = []
        for season, own in enumerate(biology):
            numbers.append(state.ravel() * cycle.settled[cycle.season(season)])
            aim, limit = (each[row, season].reshape(1, -1, 1).copy() for each in (aims, limits))
            year.append(seasons.fish(state, aim, limit, [own], year))
        ssb.append(seasons.by_area(0, year).ravel())
        passes += year
    f = np.reshape([each.fleet_f for each in passes], shape)
    return Replay(
        numbers=np.reshape(numbers, (years, *cycle.shape)),
        ssb=np.array(ssb),
        landings=np.reshape([each.catch for each in passes], shape),
        f=f / stock.structure.durations[:, None] ** (not stock.pope),
    )
