"""Baranov's catch equation.

    Z_c = M_c + sum_f F_f s_fc          survivors_c = N_c exp(-Z_c)
    C_f = F_f V_f                       V_f = sum_c L_fc N_c (1 - exp(-Z_c)) / Z_c

for fleet f and cell c, which in a simple stock is an age. s is selectivity, and L the weight landed
per fish at F = 1. M and F are over the whole season, and M is above 0. Each fleet has the F that
takes the catch it aims at, or its limit if that is less: F_f = min(aim_f / V_f, limit_f).

This file is the model, and `newton.py` finds those Fs. In kernels, `surviving(x)` is exp(-x), and
`count_true(test)` is the number of replicates that pass a test.
"""

from mse_base.kernels.compiled import inline
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import Packs
from mse_base.kernels.packs import count_true, where
from operating_models.dynamics.kernel.cells import Cells, Fleets, exploitable, total_f


@inline
def expose(fish: Cells, fleets: Fleets, slope: Packs) -> None:
    """The mean numbers over the season, N (1 - exp(-Z)) / Z, and their `slope` with Z."""
    for cell in range(len(fish.numbers)):
        z = fish.natural_mortality[cell] + total_f(fleets, cell)
        survival, over_z = surviving(z), 1.0 / z
        mean = (1.0 - survival) * over_z
        fish.exposed[cell] = fish.numbers[cell] * mean
        slope[cell] = fish.numbers[cell] * (survival - mean) * over_z


@inline
def die(fish: Cells, fleets: Fleets) -> None:
    """survivors = N exp(-Z)"""
    for cell in range(len(fish.numbers)):
        f = fish.fishing_mortality[cell] = total_f(fleets, cell)
        fish.survivors[cell] = fish.numbers[cell] * surviving(fish.natural_mortality[cell] + f)


@inline
def land(fish: Cells, fleets: Fleets, exposed_wanted: bool) -> None:
    """C = F V. Below its limit a fleet's F was solved to make this its aim, so it lands that."""
    limited = 0
    for fleet in range(len(fleets.f)):
        fleets.catch[fleet] = fleets.aim[fleet]
        limited += count_true(fleets.f[fleet] >= fleets.limit[fleet])
    for cell in range(len(fish.numbers) if limited or exposed_wanted else 0):
        z = fish.natural_mortality[cell] + fish.fishing_mortality[cell]
        fish.exposed[cell] = (fish.numbers[cell] - fish.survivors[cell]) / z
    for fleet in range(len(fleets.f) if limited else 0):
        f, aim = fleets.f[fleet], fleets.aim[fleet]
        taken = min(f * exploitable(fish, fleets, fleet), aim)
        fleets.catch[fleet] = where(f >= fleets.limit[fleet], taken, aim)
