"""The Fs that a season reports, for one pack. `stock/cycle.py` has the same in NumPy."""

from typing import NamedTuple

from mse_base.kernels.compiled import inline
from mse_base.kernels.packs import Pack, filled
from operating_models.dynamics.kernel.cells import NOTHING, Cells, Fleets
from operating_models.dynamics.kernel.grounds import Grounds


class MeanAges(NamedTuple):
    """Fbar is over the ages from `first` up to `end`, of a stock's `ages`."""

    first: int
    end: int
    ages: int


@inline
def mean_f(fish: Cells, first: int, step: int) -> Pack:
    """Over every `step`th cell from the `first`, weighted by their numbers."""
    if step == len(fish.numbers):
        return fish.fishing_mortality[first]
    killed, there = filled(0.0), filled(0.0)
    for cell in range(first, len(fish.numbers), step):
        killed += (fish.numbers[cell] + NOTHING) * fish.fishing_mortality[cell]
        there += fish.numbers[cell] + NOTHING
    return killed / there


@inline
def fbar(fish: Cells, mean: MeanAges) -> Pack:
    total = filled(0.0)
    for age in range(mean.first, mean.end):
        total += mean_f(fish, age, mean.ages)
    return total / (mean.end - mean.first)


@inline
def leave_out_bycatch(fish: Cells, fleets: Fleets, grounds: Grounds) -> None:
    """No F that is reported, or that a rule aims at, counts the fleets that land nothing."""
    for ground in range(len(grounds.first_cell) - 1):
        first, end = grounds.first_cell[ground], grounds.first_cell[ground + 1]
        for fleet in range(grounds.first_fleet[ground], grounds.first_fleet[ground + 1]):
            for cell in range(first, end if grounds.bycatch[fleet] else first):
                own = fleets.f[fleet] * fleets.selectivity[fleet, cell - first]
                fish.fishing_mortality[cell] = max(fish.fishing_mortality[cell] - own, 0.0)
