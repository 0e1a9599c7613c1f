"""Weighted counts of the fish alive at a time of year: SSB, biomass and what each survey sees.

    count = sum_c N_c selectivity_c weight_c exp(-t M_c - t F_c)

at the fraction t of the year. Under Pope, exp(-t F) is 1 - the part of the harvest taken by then.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse_base.arrays import Floats1, Floats3, Ints, Ints1
from mse_base.kernels.compiled import inline
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import Packs, read
from mse_base.kernels.packs import Pack
from operating_models.dynamics.cells import Cells
from operating_models.dynamics.population import Design
from operating_models.stock import AgeStock, pulse_share

NUMBERS, BIOMASS, SSB = range(3)
_MEASURES = {"numbers": NUMBERS, "biomass": BIOMASS, "ssb": SSB}


class Census(NamedTuple):
    """The counts are SSB, biomass, and then the surveys."""

    selectivity: Floats3  # (count, cell, replicate)
    measure: Ints1
    m_before: Floats1  # The share of the year's M that comes before the count.
    f_before: Floats1


def census_of(stock: AgeStock, surveys: Sequence[Design], members: Ints, pope: bool) -> Census:
    spawning = (stock.spawning_fraction, stock.fished_fraction)
    times = [spawning, (0.0, 0.0)]
    selectivity = np.ones((len(times) + len(surveys), len(stock.ages), len(members)))
    for survey, selected in zip(surveys, selectivity[len(times) :], strict=True):
        times.append(spawning if survey.measure == "ssb" else (survey.timing, survey.timing))
        if survey.measure != "ssb":
            selected[:] = survey.selectivity[:, members]
    return Census(
        selectivity,
        np.array([SSB, BIOMASS, *(_MEASURES[survey.measure] for survey in surveys)], np.int64),
        np.array([m for m, _ in times], float),
        np.array([pulse_share(f) if pope else f for _, f in times], float),
    )


@inline
def weigh(census: Census, start: int, fish: Cells, per_fish: Packs) -> None:
    """Fill `per_fish` `(count, cell)`: what a fish adds to each count if no fleet fishes."""
    for count, measure in enumerate(census.measure):
        for cell in range(len(fish.numbers)):
            value = read(census.selectivity[count], cell, start)
            if measure != NUMBERS:
                value *= fish.weight[cell] if measure == BIOMASS else fish.spawning_output[cell]
            if census.m_before[count]:
                value *= surviving(census.m_before[count] * fish.natural_mortality[cell])
            per_fish[count, cell] = value


@inline
def count_alive(fish: Cells, per_fish: Packs, f_before: float, pope: bool) -> Pack:
    total = 0.0
    for cell in range(len(fish.numbers)):
        value = fish.numbers[cell] * per_fish[cell]
        if f_before:
            f = f_before * fish.fishing_mortality[cell]
            value *= 1.0 - f if pope else surviving(f)
        total += value
    return total
