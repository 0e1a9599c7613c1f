"""Fleets that share no cell are solved apart. A *ground* is a run of areas, and their fleets."""

from typing import NamedTuple

from mse_base.arrays import Bools1, Ints1
from mse_base.kernels.compiled import inline
from operating_models.dynamics.kernel.cells import Cells, Fleets


class Grounds(NamedTuple):
    """Ground g has the cells from `first_cell[g]` to the next ground's, and likewise its fleets."""

    fleets: Ints1  # The stock's fleets, in the order of their grounds.
    bycatch: Bools1  # In that order.
    first_fleet: Ints1
    first_cell: Ints1
    most_cells: int
    area_cells: int


@inline
def on_ground(grounds: Grounds, ground: int, fish: Cells, fleets: Fleets) -> tuple[Cells, Fleets]:
    """Views of one ground's part. A fleet's tables count its cells from its ground's first."""
    a, b = grounds.first_cell[ground], grounds.first_cell[ground + 1]
    i, j = grounds.first_fleet[ground], grounds.first_fleet[ground + 1]
    own_fish = Cells(
        fish.numbers[a:b],
        fish.weight[a:b],
        fish.spawning_output[a:b],
        fish.natural_mortality[a:b],
        fish.half_survival[a:b],
        fish.exposed[a:b],
        fish.fishing_mortality[a:b],
        fish.survivors[a:b],
    )
    own_fleets = Fleets(
        fleets.selectivity[i:j],
        fleets.landed[i:j],
        fleets.aim[i:j],
        fleets.limit[i:j],
        fleets.f[i:j],
        fleets.catch[i:j],
    )
    return own_fish, own_fleets
