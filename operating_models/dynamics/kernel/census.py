"""Weighted counts of the fish alive at a time of year: SSB, biomass and what each survey sees.

    count = sum_c N_c selectivity_c weight_c exp(-t M_c - t F_c)

at the fraction t of a season. The weight is 1 for numbers, and for SSB the spawning output: female
share * maturity * fecundity. Under Pope, exp(-t F) is 1 - the part of the harvest taken by then.
"""

from typing import NamedTuple

import numpy as np

from mse_base.arrays import Floats, Floats1, Floats2, Floats3, Ints1, ReadOnly
from mse_base.kernels.compiled import inline, kernel
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import Packs, read, write
from mse_base.kernels.packs import WIDTH, Pack, filled
from operating_models.dynamics.kernel.cells import Cells

NUMBERS, BIOMASS, SSB = range(3)


class Census(NamedTuple):
    """The counts that fall in one season."""

    selectivity: Floats3  # (count, cell, replicate)
    measure: Ints1
    m_before: Floats1  # The share of the season's M that comes before the count.
    f_before: Floats1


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
def count_alive(fish: Cells, cells: range, per_fish: Packs, f_before: float, pope: bool) -> Pack:
    total = 0.0
    for cell in cells:
        value = fish.numbers[cell] * per_fish[cell]
        if f_before:
            f = f_before * fish.fishing_mortality[cell]
            value *= 1.0 - f if pope else surviving(f)
        total += value
    return total


@kernel
def sum_over_cells(numbers: ReadOnly[Floats3], per_fish: ReadOnly[Floats2]) -> Floats:
    """Of `numbers` `(procedure, cell, replicate)`. `per_fish` may have one place for all."""
    procedures, cells, replicates = numbers.shape
    totals = np.empty((procedures, replicates))
    for start in range(0, replicates, WIDTH):
        for procedure in range(procedures):
            total, own = filled(0.0), numbers[procedure]
            for cell in range(cells):
                total += read(own, cell, start) * read(per_fish, cell, start)
            write(total, totals, procedure, start)
    return totals
