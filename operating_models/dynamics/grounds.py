"""Fleets that share no cell are solved apart. A *ground* is a run of areas, and their fleets."""

from typing import NamedTuple

import numpy as np

from mse_base.arrays import Bools1, Ints1
from mse_base.kernels.compiled import inline
from operating_models.dynamics.cells import Cells, Fleets
from operating_models.dynamics.newton import Solver
from operating_models.stock import AgeStock


class Grounds(NamedTuple):
    """Ground g has the cells from `first_cell[g]` to the next ground's, and likewise its fleets."""

    fleets: Ints1  # The stock's fleets, in the order of their grounds.
    bycatch: Bools1  # In that order.
    first_fleet: Ints1
    first_cell: Ints1
    most_cells: int
    area_cells: int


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


@inline
def on_ground(
    grounds: Grounds, ground: int, fish: Cells, fleets: Fleets, solver: Solver
) -> tuple[Cells, Fleets, Solver]:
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
    return own_fish, own_fleets, Solver(solver.slope, solver.system[: j - i])
